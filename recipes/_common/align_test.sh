#!/usr/bin/env bash
# align_test.sh BASE VOICE MLF DATA [OPTION...]
# The phone times of the test set, on which every voice is then scored. They come from VOICE, which is BASE adapted to
# all training data by the default method.
set -euo pipefail
base=$1 voice=$2 mlf=$3
shift 3

fmllr adapt "$base" "$@" --where set=train -o "$voice"
fmllr align "$voice" "$@" --where set=test -o "$mlf" > "${mlf%.mlf}.fit.tsv"
