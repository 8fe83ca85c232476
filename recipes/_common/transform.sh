#!/usr/bin/env bash
# transform.sh BASE STATS SHARED VOICE [OPTION...]
# A voice whose spectrum is estimated by maximum likelihood, and whose other streams are those of the transform SHARED.
set -euo pipefail
base=$1 stats=$2 shared=$3 voice=$4
shift 4

fmllr estimate "$base" "$stats" --prior none --streams mgc --quiet "$@" -o "${voice%.model}.xform"
fmllr apply "$base" "$shared" "${voice%.model}.xform" --quiet -o "$voice"
