#!/usr/bin/env bash
# flat_start.sh DATA MLF [OPTION...]
# Train a voice on phones without times, and let it align them.
set -euo pipefail
data=$1 mlf=$2
shift 2

fmllr train-base "$data" "$@" -o "${mlf%.mlf}.model"
fmllr align "${mlf%.mlf}.model" "$data" "$@" -o "$mlf" > "${mlf%.mlf}.fit.tsv"
