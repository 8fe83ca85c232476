#!/usr/bin/env bash
# statistics.sh BASE DATA STATS [OPTION...]
# One file of statistics for every method, under the paper's controls. Speech states fit songs badly, so two EM passes
# of plain MLLR come first; the options go to both commands.
set -euo pipefail
base=$1 data=$2 stats=$3
shift 3

aligner=${stats%.stats}.aligner.model
fmllr adapt "$base" "$data" --prior none --method mllr --structure block --classes 10 --iterations 2 "$@" -o "$aligner"
fmllr accumulate "$aligner" "$data" --control log:pitch --control log:duration "$@" -o "$stats"
