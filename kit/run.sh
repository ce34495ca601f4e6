#!/bin/bash
# Usage: run.sh RESULTS [STEP...] [--clip FILE]. Proves and times bipole on this machine's GPU; --help says more.
kit=$(dirname "$(realpath "$0")")
export PYTHONPATH=$kit:$kit/python${PYTHONPATH:+:$PYTHONPATH} PYTHONDONTWRITEBYTECODE=1
exec "${PYTHON:-python3}" -m steps "$@"
