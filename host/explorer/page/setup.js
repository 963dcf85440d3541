// One of the two set-ups: what the user has chosen, and what the program has made of it.
import { dropOption } from "./passes.js";
import { latestOnly, post, say } from "./requests.js";

export class Setup {
  model = null; // The summary of the last fit.
  sweep = [];
  alpha = null; // Null for the fit's own.
  view = null;
  experiment = null; // { pattern, reply } while a resolution test is shown.
  fitting = 0;
  #fitted = null; // The choices behind `model`.
  #widening = 0;

  /** `display()` gives what to show, and `changed()` is called when there is something new to draw. */
  constructor(slot, choices, off, display, changed) {
    Object.assign(this, { slot, choices: { ...choices }, off: new Set(off), display, changed });
    this.refresh = latestOnly(() => this.#fetchView());
  }

  request() {
    return { slot: this.slot, alpha: this.alpha ?? this.model.alpha, ...this.display(), ...this.experiment?.pattern };
  }

  async refit() {
    const asked = { choices: { ...this.choices }, off: new Set(this.off) };
    clearTimeout(this.#widening);
    this.fitting++;
    this.changed();
    const options = { ...asked.choices, "drop-pass": dropOption(asked.off), "drop-file": null };
    const reply = await post("fit", { slot: this.slot, options });
    this.fitting--;

    if (reply) {
      this.#fitted = asked;
      Object.assign(this, { model: reply.model, sweep: reply.model.sweep, alpha: null });
      say(reply.warnings[0] ?? `Fitted ${reply.model.points} points in ${reply.seconds.toFixed(2)} s`);
      await this.refresh();
      this.#widening = setTimeout(() => this.#widen(), 700);
    } else if (this.fitting === 0 && this.#fitted) {
      // Refused: the controls go back to what is on screen.
      Object.assign(this, { choices: { ...this.#fitted.choices }, off: new Set(this.#fitted.off) });
    }
    this.changed();
  }

  /** A fit's curve stops just below its minimum. While the user looks, fetch the rest. */
  async #widen() {
    const { model } = this;
    const reply = this.fitting ? null : await post("curve", { slot: this.slot }, { background: true });
    if (reply && model === this.model) {
      this.sweep = reply.sweep;
      this.changed();
    }
  }

  setAlpha(alpha) {
    this.alpha = alpha;
    return this.refresh();
  }

  /** Shows `{ checkerboard }` or `{ spike }`, or the field again for null. */
  test(pattern) {
    this.experiment = pattern && { pattern, reply: this.experiment?.reply };
    return this.refresh();
  }

  async #fetchView() {
    if (!this.model || this.fitting) return;
    const { experiment } = this;
    this.view = (await post("view", this.request())) ?? this.view;
    if (experiment) {
      const reply = await post("resolve", this.request());
      if (experiment === this.experiment) this.experiment = reply && { ...experiment, reply };
    }
    this.changed();
  }
}
