// Talks to the program, and shows its progress while it works.

const bar = document.getElementById("progress");
const status = document.getElementById("status");
let waiting = 0;

export function say(text, isError = false) {
  status.textContent = text;
  status.title = text;
  status.classList.toggle("error", isError);
}

/** An error stays until the user does something else. */
const showsError = () => status.classList.contains("error");
for (const action of ["change", "pointerdown"]) addEventListener(action, () => showsError() && say(""), true);

async function poll() {
  if (waiting === 0) return;
  const { stage, fraction } = await (await fetch("api/progress")).json();
  if (waiting > 0) {
    bar.hidden = false;
    bar.value = fraction;
    if (!showsError()) say(`Working: ${stage}`);
  }
}

/** Resolves to the reply, to a Blob for a file, or to null if it failed or a newer refit overtook it. */
export async function post(action, body, { background = false } = {}) {
  const weight = background ? 0 : 1;
  const timer = background ? 0 : setInterval(() => poll().catch(() => {}), 300);
  waiting += weight;
  let failure;
  try {
    const response = await fetch(`api/${action}`, {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-Soft-Errors": "1" },
      body: JSON.stringify(body),
    });
    if (!response.headers.get("Content-Type").includes("json")) return await response.blob();
    const reply = await response.json();
    failure = reply.error;
    return reply.error || reply.superseded ? null : reply;
  } catch {
    failure = "The program does not answer; start crustmag explore again.";
    return null;
  } finally {
    clearInterval(timer);
    waiting -= weight;
    if (waiting === 0 && !bar.hidden) {
      bar.hidden = true;
      if (status.textContent.startsWith("Working")) say("");
    }
    if (failure) say(failure, true);
  }
}

/** Wraps a job so that calls made while it runs become one more run afterwards. */
export function latestOnly(job) {
  let running = null;
  let again = false;
  return () => {
    again = true;
    running ??= (async () => {
      try {
        while (again) {
          again = false;
          await job();
        }
      } finally {
        running = null;
      }
    })();
    return running;
  };
}
