#!/usr/bin/env bash
# locate.sh PATH CALLER
# Print PATH as an absolute path. After `make -C`, a relative one may start from CALLER, where make was called.
set -euo pipefail
path=${1/#\~\//$HOME/} caller=$2

if [[ $path != /* ]]; then
    if [[ -e $caller/$path && ! -e $path ]]; then path=$caller/$path; else path=$PWD/$path; fi
fi
if [[ -d $path ]]; then cd "$path" && pwd -P; else echo "$path"; fi
