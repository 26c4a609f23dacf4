# This is the only job that reaches the publishers' servers, so it runs only when someone starts it.
# It keeps none of their data, since J-SHIS's may not be passed on.
name: Real servers
on: workflow_dispatch
permissions:
  contents: read

jobs:
  fetch-and-assess:
    strategy:
      fail-fast: false
      max-parallel: 1
      matrix:
        os: [windows-latest, ubuntu-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install .
      # Each step runs even if one before it has failed, so that one run shows all that is wrong.
      - run: geo-risk fetch --check
      - if: ${{ !cancelled() }}
        run: geo-risk fetch --line 東横線 --curves --status
      - if: ${{ !cancelled() }}
        run: geo-risk assess --line 東横線 --hazard-curves fetched -o by-curves
      - if: ${{ !cancelled() }}
        run: geo-risk assess --line 東横線 --sources fetched -o by-model
      - if: ${{ !cancelled() }}
        run: python validation/real_servers.py by-curves by-model
