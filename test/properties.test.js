'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const fc = require('fast-check')
const { compileExpression } = require('../dist/condition/expression')
const { compilePattern } = require('../dist/condition/pcre')
const { readHttpdConf } = require('../dist/httpd/reader')
const { compileFormat } = require('../dist/format/line/compile-line')
const { DIRECTIVES } = require('../dist/format/directives')
const { linesOf, serve, temporaryFolder } = require('./support/server')

fc.configureGlobal({ seed: 20240229, numRuns: 150 })

const anyText = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii' }))
const soup = (pieces) =>
  fc
    .array(
      fc.oneof(
        { weight: 8, arbitrary: fc.constantFrom(...pieces) },
        fc.string({ unit: 'binary', maxLength: 2 }),
      ),
      { maxLength: 12 },
    )
    .map((parts) => parts.join(''))
const headerBytes = fc
  .uint8Array()
  .map((bytes) =>
    Buffer.from([120, ...bytes.filter((byte) => byte === 9 || (byte >= 32 && byte !== 127)), 120]),
  )
const percentEncode = (bytes) => Buffer.from(bytes).toString('hex').replace(/../g, '%$&')

function unescape(field) {
  const named = { b: '\b', n: '\n', r: '\r', t: '\t', v: '\v' }
  return Buffer.from(
    field.replace(/\\(?:x(..)|(.))/g, (_, hex, letter) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : (named[letter] ?? letter),
    ),
    'latin1',
  )
}

function resultOrOwnError(arbitrary, parse, code) {
  const outcomes = new Set()
  fc.assert(
    fc.property(arbitrary, (text) => {
      try {
        parse(text)
        outcomes.add('result')
      } catch (error) {
        assert.match(String(error.code), code, error.stack)
        outcomes.add('error')
      }
    }),
    { numRuns: 3000 },
  )
  assert.equal(outcomes.size, 2)
}

test('any string compiles or gives the format error', () => {
  const pieces = [...'%%%{}!,<>^\\"`$209htiUqZ ', '%{', '}t', '^ti', '%9999', '__proto__']
  resultOrOwnError(
    soup(pieces),
    (value) => compileFormat({ value, where: 'format' }, DIRECTIVES, {}),
    /^FST_APACHE_LOG_FORMAT$/,
  )
})

test('any expression compiles or gives its own error', () => {
  const pieces = [
    'true',
    ' && ',
    ' or ',
    '!',
    '(',
    ')',
    "'a'",
    "'",
    '"',
    '%{',
    '%{HTTPS}',
    '}',
    'req(',
    'HTTP:',
    ' == ',
    ' =~ ',
    '/',
    'm#',
    '#',
    ' in {',
    ',',
    '-R ',
    '-n ',
    ' -ipmatch ',
    "'10.1'",
    '1',
    '.',
    '\\',
    '$1',
  ]
  resultOrOwnError(
    soup(pieces),
    (value) => compileExpression({ value, where: 'expr' }, {}),
    /^FST_APACHE_LOG_(EXPR|PATTERN)$/,
  )
})

test('any pattern compiles or gives its own error', () => {
  const pieces = [
    ...'()[]{}?*+|^$\\.-,:a1',
    '(?',
    '(?i)',
    '[:alpha:]',
    '\\Q',
    '\\E',
    '\\x',
    '\\1',
    'P<n>',
  ]
  resultOrOwnError(
    soup(pieces),
    (value) => compilePattern({ value, where: 'pattern' })('a\xe9'),
    /^FST_APACHE_LOG_PATTERN$/,
  )
})

test('any config is read or gives its own error', () => {
  const root = temporaryFolder()
  const pieces = [
    '\n',
    '\n',
    '\\\n',
    ' ',
    '"',
    "'",
    '#',
    '<',
    '>',
    '</',
    'VirtualHost ',
    '*:80',
    'IfModule ',
    '!',
    'CustomLog a ',
    'LogFormat ',
    '%h',
    'env=',
    'Define a ',
    '${',
    'a}',
    'ServerName ',
    'SetEnvIf ',
    'Include x',
    '*',
    '\0',
  ]
  resultOrOwnError(
    soup(pieces),
    (config) => readHttpdConf({ config }, root),
    /^FST_APACHE_LOG_(CONFIG|OPTION)$/,
  )
})

/** Sends one header and one URL, has the app set a user and a note, and gives the line. */
async function echoServer(t, log) {
  let current
  const server = await serve(t, log, (app) =>
    app.get('/*', async ({ apacheLog }) => {
      apacheLog.user = apacheLog.notes.n = current
      return ''
    }),
  )
  let count = 0
  return {
    async send(url, text, ...headers) {
      current = text
      await server.get(url, ...headers)
      const lines = await server.logged(++count)
      assert.equal(lines.length, count)
      return lines.at(-1)
    },
  }
}

test('any header, URL, user or note gives one printable, decodable line', async (t) => {
  const server = await echoServer(t, { format: '"%{X}i" "%U" "%u" "%{n}n"' })
  await fc.assert(
    fc.asyncProperty(headerBytes, anyText, anyText, async (header, path, text) => {
      const line = await server.send(
        `/${percentEncode(path)}`,
        `x${text}`,
        `X: ${header.toString('latin1')}`,
      )
      assert.match(line, /^[ -~]+$/)
      const fields = [...line.matchAll(/"((?:[^"\\]|\\.)*)"/g)].map(([, field]) => unescape(field))
      assert.deepEqual(fields, [
        header,
        ...[`/${path}`, `x${text}`, `x${text}`].map((value) => Buffer.from(value)),
      ])
    }),
  )
})

const jsonLogs = {
  'an object of formats': {
    format: { raw: '%{Raw}i', header: '%{X}i', path: '%U', user: '%u', note: '[%{n}n]' },
  },
  "escape: 'json'": {
    format: '{"raw":"%{Raw}i","header":"%{X}i","path":%U,"user":"%u","note":"[%{n}n]"}',
    escape: 'json',
  },
}
for (const [name, log] of Object.entries(jsonLogs)) {
  test(`every line from ${name} parses, and gives back the values sent`, async (t) => {
    const server = await echoServer(t, log)
    await fc.assert(
      fc.asyncProperty(headerBytes, anyText, async (bytes, text) => {
        const header = `x${text.replace(/\p{Cc}/gu, '')}x`
        const line = await server.send(
          `/${percentEncode(text)}`,
          text,
          `Raw: ${bytes.toString('latin1')}`,
          `X: ${Buffer.from(header).toString('latin1')}`,
        )
        const { raw, ...values } = JSON.parse(line)
        assert.deepEqual(values, { header, path: `/${text}`, user: text, note: `[${text}]` })
        assert.equal(
          raw.replace(/[^\0-\x7f]/g, ''),
          bytes.toString('latin1').replace(/[^\0-\x7f]/g, ''),
        )
      }),
    )
  })
}

test('a redacted secret appears nowhere in the line', async (t) => {
  const server = await echoServer(t, {
    format: '%r %U %q %{bare}q %{Referer}i %{Cookie}i %{token}C %{a}C %{Authorization}i %{n}n',
    redact: { query: ['token'], cookies: ['token'], headers: ['authorization'] },
  })
  const spelling = fc
    .tuple(
      ...[...'token'].map((letter) =>
        fc.constantFrom(
          letter,
          letter.toUpperCase(),
          percentEncode(letter),
          percentEncode(letter.toUpperCase()),
        ),
      ),
    )
    .map((letters) => letters.join(''))
  const noise = fc.string({ unit: fc.constantFrom(...'ab=?/%,"+&') })
  const parameter = fc
    .tuple(noise, spelling, noise)
    .map(([before, name, value]) => `${before}&${name}=${value.replaceAll('&', '')}SECRET`)
  await fc.assert(
    fc.asyncProperty(
      fc.array(parameter, { minLength: 1, maxLength: 3 }),
      noise,
      async (parameters, cookie) => {
        const url = `/?${parameters.join('&')}`
        const line = await server.send(
          url,
          url,
          `Referer: http://a.test${url}`,
          `Cookie: a=${cookie}`,
          `Cookie: Token=${cookie}SECRET; b=1;token=SECRET`,
          'Authorization: SECRET',
        )
        assert.match(line, /REDACTED/)
        assert.doesNotMatch(line, /SECRET/)
      },
    ),
  )
})

test('a format, argument, nickname or key that looks like code stays text', async (t) => {
  const code = fc
    .array(
      fc.constantFrom(
        '"',
        "'",
        '`',
        '${',
        '${process.exit(1)',
        '*/',
        '/*',
        '\u2028',
        '__proto__',
        'constructor',
        ');throw 1;(',
        '+',
        ' ',
      ),
      { minLength: 1, maxLength: 5 },
    )
    .map((parts) => parts.join(''))
  await fc.assert(
    fc.asyncProperty(code, async (text) => {
      const routes = (app) =>
        app.get('/', async (request) => (request.apacheLog.notes[text] = 'noted'))
      const logFormats = Object.fromEntries([[text, `${text}%{${text}}n %{${text}}t %{${text}}i`]])
      assert.deepEqual(await linesOf(t, { format: text, options: { logFormats } }, '/', routes), [
        `${text}noted ${text} -`,
      ])
      const [line] = await linesOf(t, { format: Object.fromEntries([[text, text]]) }, '/', routes)
      assert.deepEqual(Object.entries(JSON.parse(line)), [[text, text]])
    }),
    { numRuns: 25, examples: [['__proto__']] },
  )
})
