# shellcheck shell=bash disable=SC2034,SC2154
# Sourced by demo and paper: Toyoshima et al.'s (2008) models, and the figures that they published.
crustmag=$build/crustmag
reiner_gamma=(--radius 1738 --region 297/307/1/15)
toyoshima=(--method toyoshima "${reiner_gamma[@]}" --source-region 297.04/306.96/3.04/12.96 --spacing 0.16)
area=(--region 297/307/3/13 --spacing 0.1)

declare -A passes=([L]="low high" [M]="middle high" [H]="high high_extra")
declare -A trend=([L]=3 [M]=3 [H]=2)
declare -A published_alpha=([L]=1.2 [M]=2.6 [H]=6.0)
declare -A published_rms=([L]=0.74 [M]=0.37 [H]=-)
declare -A published_peak=([L]=38 [M]=31 [H]=-)
declare -A published_charge=([L]=-131 [M]=-135 [H]=-)

# invert_model NAME OUTPUT OPTION...: leaves OUTPUT.nc, and its map at 20 km as OUTPUT_map.nc and
# OUTPUT_map.png. Prints the two commands' reports as one JSON object.
invert_model() {
  local name=$1 output=$2 files=() set
  shift 2
  for set in ${passes[$name]}; do files+=("examples/$set.csv"); done
  {
    "$crustmag" invert "${files[@]}" "$@" -o "$output.nc" --json
    "$crustmag" map "$output.nc" --altitude 20 -o "${output}_map.png" --quiet
    "$crustmag" map "$output.nc" --altitude 20 -o "${output}_map.nc" --quiet
    "$crustmag" map "$output.nc" --altitude 20 "${area[@]}" -o "${output}_peak.nc" --json --quiet
    rm "${output}_peak.nc"
  } | jq --slurp add
}

# results_table FOLDER NAME...: fits those models there, and prints ours beside the paper's.
results_table() {
  local folder=$1 name report values
  shift
  local row='| %-5s | %-7s | %-17s | %-14s | %-17s | %-16s | %-8s | %-7s |\n'
  # shellcheck disable=SC2059
  printf "$row" Model Source "alpha, 1e-10 T/Wb" "rms misfit, nT" "peak at 20 km, nT" "total charge, Wb" ABIC seconds \
    --- --- --- --- --- --- --- ---
  for name in "$@"; do
    report=$(invert_model "$name" "$folder/$name" "${toyoshima[@]}" --trend "${trend[$name]}")
    read -ra values < <(jq -r '[.alpha * 1e10, .rms_nT, .peak_nT, .total_charge_Wb, .abic, .seconds] | @tsv' <<<"$report")
    read -ra values < <(LC_ALL=C printf '%.3f %.3f %.1f %.0f %.1f %.2f\n' "${values[@]}")
    # shellcheck disable=SC2059
    printf "$row" "$name" ours "${values[@]}" \
      "" paper "${published_alpha[$name]}" "${published_rms[$name]}" "${published_peak[$name]}" "${published_charge[$name]}" - -
  done
}
