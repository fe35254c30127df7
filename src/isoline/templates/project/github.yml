# Set the repository variable ISOLINE_SOURCE to what you gave pip to install isoline:
# a git URL with a commit, or the path of a wheel in this repository.
name: isoline
on: [push, pull_request]
permissions:
  contents: read
jobs:
  isoline:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: pip install "${ISOLINE_SOURCE:?Set the repository variable ISOLINE_SOURCE}"
        env:
          ISOLINE_SOURCE: ${{ vars.ISOLINE_SOURCE }}
      - name: Install the tools that the config needs
        run: |
          packages=$(isoline init --packages)
          if [ -n "$packages" ]; then
            sudo apt-get update
            echo "$packages" | xargs sudo apt-get install -y --no-install-recommends
          fi
      # If the config names a program or a library of yours, build it here.
      - run: isoline check
      - if: always() && hashFiles('reports/summary.md') != ''
        run: cat reports/summary.md >> "$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v7
        with:
          name: isoline
          path: reports/
