name: Test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  checks:
    name: Lint, types and coverage
    runs-on: ubuntu-latest
    outputs:
      versions: ${{ steps.versions.outputs.pairs }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - run: .ci/run
      - name: Read the tested versions from the README
        id: versions
        run: echo "pairs=$(node scripts/tested-versions.js)" >> "$GITHUB_OUTPUT"

  versions:
    name: Node ${{ matrix.node }}, Fastify ${{ matrix.fastify }}
    needs: checks
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        include: ${{ fromJSON(needs.checks.outputs.versions) }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: ${{ matrix.node }}
      # This builds the plugin, with the types of the Fastify in the lock file.
      - run: npm ci
      - run: npm install --no-save --ignore-scripts "fastify@$FASTIFY"
        env:
          FASTIFY: ${{ matrix.fastify }}
      - run: npm run test:unit
