'use strict'

const assert = require('node:assert/strict')
const { existsSync, openSync, readdirSync, writeFileSync } = require('node:fs')
const { join } = require('node:path')
const { PassThrough } = require('node:stream')
const { test } = require('node:test')
const { inspect } = require('node:util')
const { Check } = require('@sinclair/typebox/value')
const { optionsSchema } = require('../..')
const { fits } = require('../../dist/options/fits')
const { linesOf, memoryLog, startupError, temporaryFolder } = require('../support/server')

const target = memoryLog()
const log = (keys) => ({ customLog: { target, ...keys } })
const cyclic = {}
cyclic.self = cyclic

const mistakes = [
  [{ customlog: [] }, 'OPTION: customlog: unknown option. Did you mean "customLog"?'],
  [{ format: 'combined' }, 'OPTION: format: unknown option. Write logFormat,'],
  [{ stream: target }, 'OPTION: stream: unknown option. Put it in customLog, as target.'],
  [
    { skip() {} },
    'OPTION: skip: unknown option. Put it in customLog, as filter, which has the opposite sense',
  ],
  [{ rotate: {} }, 'OPTION: rotate: unknown option. Put it in customLog, as rotate.'],
  [{ customLog: { stream: target } }, 'OPTION: customLog.stream: unknown option. Write target.'],
  [
    { logFormat: '[:date[clf]] :method :url :status :res[content-length] :req[Host] :own' },
    "morgan's syntax. Here it is '%t %m %{raw}U%q %>s %b %{Host}i :own'.",
  ],
  [{ logFormat: 'tiny' }, "morgan's syntax. Here it is '%m "],
  [{ logFormats: { mine: ':date[iso] :res[etag]' } }, "Here it is '%{iso8601}t %{etag}o'."],
  [log({ format: { a: async () => 1 } }), 'OPTION: customLog.format.a: a line cannot wait'],
  [
    log({ redact: { paths: ['/reset'] } }),
    'OPTION: customLog.redact.paths[0]: expected a route with a parameter',
  ],
  [
    log({ immediate: true, expr: '%{REQUEST_STATUS} -ge 500' }),
    'EXPR: customLog.expr: REQUEST_STATUS needs the response',
  ],
  [
    log({ immediate: true, expr: "-n resp('ETag')" }),
    'EXPR: customLog.expr: resp needs the response',
  ],
  [{ somethingElse: 1 }, 'OPTION: somethingElse: unknown option. Use one of: logFormat, '],
  [
    { customLog: [{ target }, { target, fromat: 'common' }] },
    'OPTION: customLog[1].fromat: unknown option. Did you mean "format"?',
  ],
  [
    { customLog: { format: 'common' } },
    'OPTION: customLog.target: is missing. Give a path, a |program',
  ],
  [
    { customLog: 'access.log' },
    'OPTION: customLog: expected a log: { target, format }, or a list of them, but got ' +
      "'access.log'.",
  ],
  [{ customLog: new PassThrough() }, 'but got a PassThrough.'],
  [{ customLog: [null] }, 'OPTION: customLog[0]: expected a log'],
  [{ transferLog: [{}] }, 'OPTION: transferLog[0]: expected a path'],
  [{ transferLog: 'a\0b' }, 'OPTION: transferLog: expected a path'],
  [{ transferLog: '| ' }, 'OPTION: transferLog: no program follows'],
  [
    { bufferedLogs: { size: 0 } },
    'OPTION: bufferedLogs.size: expected a whole number of bytes from 1',
  ],
  [{ directives: { ab: () => '' } }, 'OPTION: directives.ab: expected { letter: function }'],
  [
    { directives: { z: async () => '' } },
    'OPTION: directives.z: a line cannot wait for an async function',
  ],
  [{ serverName: 'a.test:70000' }, 'OPTION: serverName: "a.test:70000" is no server name'],
  [
    { setEnvIf: { attribute: 'a', pattern: 'a', set: '=1' } },
    'OPTION: setEnvIf.set: "=1" names no variable',
  ],
  [
    { setEnvIf: [{ attribute: 'a', pattern: 'a\\Kb', set: 'a' }] },
    'PATTERN: setEnvIf[0].pattern: JavaScript would not read \\K',
  ],
  [log({ mode: 640 }), 'OPTION: customLog.mode: expected permissions in octal'],
  [log({ env: '!' }), 'OPTION: customLog.env: expected a variable name'],
  [
    log({ redact: { ip: { v4: 33 } } }),
    'OPTION: customLog.redact.ip.v4: expected a whole number of bits from 0 to 32',
  ],
  [log({ rotate: true }), 'OPTION: customLog.target: only a file can rotate'],
  [
    log({ target: 'fixed.log', rotate: true }),
    'OPTION: customLog.target: cannot rotate: the path holds no date',
  ],
  [
    log({ format: { a: { b: [1, [NaN]] } } }),
    'OPTION: customLog.format.a.b[1][0]: expected a format, a function, a finite number, a ' +
      'boolean, null, or a list or object of these, but got NaN.',
  ],
  [log({ format: ['%h'] }), 'OPTION: customLog.format: expected a format, a nickname, or'],
  [log({ format: { a: ['%Z'] } }), 'FORMAT: customLog.format.a[0]: unknown directive %Z'],
  [log({ format: '%?u' }), '? leaves out a field of a JSON format, but this format is a string'],
  [log({ format: '%M' }), 'unknown directive %M'],
  [log({ format: 'url=%U%q', escape: 'logfmt' }), 'put the whole value in quotes'],
  [log({ maxValueLength: 3 }), 'OPTION: customLog.maxValueLength: expected a whole number of'],
  [log({ format: cyclic }), 'nested past the limit of 32'],
  [log({ format: { a: { b: '%Z' } } }), 'FORMAT: customLog.format.a.b: unknown directive %Z'],
  [
    log({ format: 'combind' }),
    'FORMAT: customLog.format: "combind" is no nickname and holds no % directive. Did ' +
      'you mean "combined"?',
  ],
  [log({ format: '%h %' }), 'this % has no directive letter\n  %h %\n     ^\n'],
  [log({ format: '%{Referer' }), 'this { is never closed\n  %{Referer\n   ^\n'],
  [log({ format: '%>%' }), 'unknown directive %%'],
  [log({ format: '%{a}^xx' }), 'For a trailer, write'],
  [log({ format: '%{%99999d}t' }), 'the width in %99999d is over the limit of 1024'],
  [
    log({ format: '%m'.repeat(32_769) }),
    'FORMAT: customLog.format: the format is over the limit of 64 KiB',
  ],
  [log({ format: 'é'.repeat(40_000) }), 'over the limit of 64 KiB'],
  [log({ format: { a: 'x'.repeat(40_000), b: 'x'.repeat(40_000) } }), 'over the limit of 64 KiB'],
  [{ logFormat: 'comon', customLog: [] }, 'FORMAT: logFormat: "comon" is no nickname'],
  [{ logFormats: { unused: '%Z' } }, 'FORMAT: logFormats.unused: unknown directive'],
  [{ logFormats: { 'a%': '%h' } }, '"a%" cannot be a nickname'],
  [{ logFormats: { mine: 'combined' } }, 'a nickname cannot name another'],
]
for (const [options, text] of mistakes) {
  test(`start-up error: ${text.split('\n')[0]}`, async () => {
    const { code, message } = await startupError(options)
    assert.ok(message.startsWith(`${code}: `) && code.startsWith('FST_APACHE_LOG_'), message)
    assert.ok(message.includes(text), message)
  })
}

test('a bad format names its path, points at the column and gives the fix', async () => {
  const { message } = await startupError({
    customLog: [{ target }, { target, format: '%h %l %u %Z "%r"' }],
  })
  assert.equal(
    message,
    [
      'FST_APACHE_LOG_FORMAT: customLog[1].format: unknown directive %Z',
      '  %h %l %u %Z "%r"',
      '            ^',
      '  For the time zone, write %{%Z}t.',
    ].join('\n'),
  )
})

test('a format of exactly 64 KiB works', async (t) => {
  assert.deepEqual(await linesOf(t, { format: '%m'.repeat(32_768) }, '/'), ['GET'.repeat(32_768)])
})

test('a mistake leaves no file behind', async () => {
  const serverRoot = temporaryFolder()
  assert.ok(
    await startupError({
      serverRoot,
      customLog: [{ target: 'a.log' }, { target: 'b.log', format: '%Z' }],
    }),
  )
  assert.deepEqual(readdirSync(serverRoot), [])
})

test('a target that cannot be opened fails ready() with the reason, and leaks nothing', async () => {
  const serverRoot = temporaryFolder()
  writeFileSync(join(serverRoot, 'file'), '')
  const readOnly = openSync(join(serverRoot, 'file'), 'r')
  // Without /dev/fd, open descriptors cannot be counted, and only the errors are checked.
  const descriptors = () => (existsSync('/dev/fd') ? readdirSync('/dev/fd').length : undefined)
  const before = descriptors()
  for (const [bad, reason] of [
    ['.', `${serverRoot}: EISDIR`],
    ['file/a.log', `${serverRoot}/file/a.log: E`],
    [readOnly, `fd ${readOnly}: EBADF`],
    [9999, 'EBADF'],
    [memoryLog().end(), 'the stream has ended'],
  ]) {
    const { code, message } = await startupError({
      serverRoot,
      transferLog: ['good.log', bad, 'never.log'],
    })
    assert.equal(code, 'FST_APACHE_LOG_OPEN')
    assert.ok(message.includes('transferLog[1]: cannot open') && message.includes(reason), message)
  }
  assert.equal(descriptors(), before)
  assert.equal(existsSync(join(serverRoot, 'never.log')), false)
})

test("frozen options, undefined values and Fastify's keys load and fit the schema", async () => {
  function freeze(value) {
    const isPlain = value?.constructor === Object || Array.isArray(value)
    if (!isPlain) return value
    Object.values(value).forEach(freeze)
    return Object.freeze(value)
  }
  const options = freeze({
    customLog: [{ target, format: { a: { b: '%h' } }, env: undefined, redact: { query: ['A'] } }],
    setEnvIf: [{ attribute: 'Host', pattern: /a/g, set: ['a'] }],
    bufferedLogs: {},
    prefix: undefined,
    logLevel: 'info',
    logSerializers: {},
    onError: async () => {},
  })
  assert.equal(await startupError(options), undefined)
  assert.equal(Check(optionsSchema, options), true)
  assert.equal(Check(optionsSchema, { other: 1 }), false)
})

test('undefined is absent, at any depth', async (t) => {
  const options = {
    logFormats: { mine: undefined },
    directives: { m: undefined },
    format: undefined,
    bufferedLogs: { size: undefined },
  }
  const log = {
    format: { gone: undefined, method: '%m', note: '%{a}n' },
    redact: { ip: { v4: undefined }, query: undefined },
    options,
  }
  const routes = (app) =>
    app.get('/', async (request) => {
      request.apacheLog.notes.a = request.headers.missing
    })
  assert.deepEqual(await linesOf(t, log, '/', routes), ['{"method":"GET","note":null}'])
})

test("the exported schema equals TypeBox's, and fits() agrees with TypeBox's checker", () => {
  assert.deepEqual(optionsSchema, require('../../dist/options/schema').optionsSchema)
  const values = [
    true,
    0,
    1,
    1.5,
    33,
    0o1000,
    2 ** 31,
    NaN,
    '',
    'a',
    '!',
    'json',
    'a\0',
    '/a/:b',
    'a b',
    null,
    () => {},
    /a/,
    target,
    { write: 1 },
    { info() {}, child() {} },
    Symbol('a'),
  ]
  let compared = 0
  const visit = (schema) => {
    const inner = [
      ...Object.values({ ...schema.properties, ...schema.patternProperties }),
      ...(schema.anyOf ?? []),
      schema.items ?? [],
    ].flat()
    const isSingle =
      schema.type !== 'array' &&
      (schema.type !== 'object' || schema.opaque) &&
      !schema.$ref &&
      !schema.anyOf
    for (const value of isSingle ? values : []) {
      assert.equal(
        fits(schema, value),
        Check(schema, value),
        `${schema.title} ${inspect(value)} ${compared++}`,
      )
    }
    inner.forEach(visit)
  }
  visit(optionsSchema)
  assert.ok(compared > 1000)
})
