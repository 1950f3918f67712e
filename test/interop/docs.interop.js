'use strict'

// The manual's examples that need a heavy package.

const { test } = require('node:test')
const { examples, runExample } = require('../support/examples')

for (const { name, code, heavy } of examples) if (heavy) test(name, () => runExample(code))
