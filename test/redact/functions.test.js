'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const { inspect } = require('node:util')
const { linesOf, memoryLog, serve } = require('../support/server')

const redact = {
  query: ['token', 'pin'],
  paths: ['/reset/:key'],
  headers: ['authorization', 'x-new-key'],
  cookies: ['sid'],
}

async function recordOf(t, format, request) {
  const [line] = await linesOf(t, { format, redact }, request, (app) =>
    app.get('/reset/:key', (request, reply) =>
      reply.headers({ 'x-new-key': 'k', 'set-cookie': ['sid=n; Path=/', 'a=1'] }).send(),
    ),
  )
  return JSON.parse(line)
}

test("a listed value is hidden in a function's result, alone or in other text", async (t) => {
  const format = {
    header: (request) => request.headers.authorization,
    bearer: (request) => `with ${request.headers.authorization.slice(7)}!`,
    decoded: (request) => `<${request.query.token}>`,
    number: (request) => Number(request.query.pin),
    parameter: (request) => request.params.key,
    cookie: (request) => request.headers.cookie,
    url: (request, reply, entry) => `${entry.url} took long`,
  }
  const request = {
    url: '/reset/k1?pin=4711&token=caf%C3%A9+noir',
    headers: { authorization: 'Bearer abcdefgh', cookie: 'a=1; sid=c' },
  }
  assert.deepEqual(await recordOf(t, format, request), {
    header: 'REDACTED',
    bearer: 'with REDACTED!',
    decoded: '<REDACTED>',
    number: 'REDACTED',
    parameter: 'REDACTED',
    cookie: 'a=1; sid=REDACTED',
    url: '/reset/REDACTED?pin=REDACTED&token=REDACTED took long',
  })
})

test('a listed value is hidden in a returned object, and an equal short value stays', async (t) => {
  const format = {
    all: (request, reply) => ({
      query: request.query,
      params: request.params,
      nested: [{ auth: request.headers.authorization, token: 'not from the request' }],
      cookies: { sid: 'c', other: 'c' },
      sent: reply.getHeaders()['set-cookie'],
      key: { 'x-new-key': reply.getHeader('x-new-key') },
    }),
  }
  const request = {
    url: '/reset/k1?token=2&token=3&page=2',
    headers: { authorization: 'Bearer abcdefgh', cookie: 'sid=c' },
  }
  assert.deepEqual((await recordOf(t, format, request)).all, {
    query: { token: ['REDACTED', 'REDACTED'], page: '2' },
    params: { key: 'REDACTED' },
    nested: [{ auth: 'REDACTED', token: 'not from the request' }],
    cookies: { sid: 'REDACTED', other: 'c' },
    sent: ['sid=REDACTED; Path=/', 'a=1'],
    key: { 'x-new-key': 'REDACTED' },
  })
})

test('a short secret does not damage other text', async (t) => {
  const format = { text: () => 'a testing 1 of 1000', number: () => 1 }
  assert.deepEqual(await recordOf(t, format, '/?token=1&token=test&pin=a'), {
    text: 'a testing 1 of 1000',
    number: 1,
  })
})

test('a request with a thousand secrets has only those hidden in a result', async (t) => {
  const query = Array.from({ length: 1000 }, (_, index) => `pin=${1000 + index}`).join('&')
  const format = { text: () => `${'x'.repeat(8000)} 1999 2000` }
  assert.deepEqual(await recordOf(t, format, `/?${query}`), {
    text: `${'x'.repeat(8000)} REDACTED 2000`,
  })
})

test("a listed value is hidden in the request's error and in a note", async (t) => {
  const format = '%E|%{error-notes}n|%{copy}n|%{stack}E'
  const server = await serve(t, { format, redact }, (app) =>
    app.get('/', async (request) => {
      request.apacheLog.notes.copy = request.query.token
      throw new Error(`${request.query.token} is wrong for /a?pin=1 today`)
    }),
  )
  await server.get('/?token=s3cret')
  await server.get('/reset/s3cret%zz?token=s3cret')
  const lines = await server.lines()
  const message = 'REDACTED is wrong for /a?pin=REDACTED today'
  assert.deepEqual(lines[0].split('|').slice(0, 3), [message, message, 'REDACTED'])
  assert.equal(lines.length, 2)
  assert.doesNotMatch(lines.join(), /s3cret/)
})

test('the error that onError receives is redacted, with its causes', async (t) => {
  const thrown = []
  function fail(request) {
    const { authorization } = request.headers
    const error = new TypeError(`bad ${authorization}`, { cause: new Error(request.url) })
    thrown.push(Object.assign(error, { code: 'E_BAD', input: authorization }))
    throw error
  }
  const customLog = [
    { target: memoryLog(), format: { fail }, when: fail, redact },
    { target: memoryLog(), format: '%{level}s', level: (entry) => [entry.url], redact },
    { target: memoryLog(), format: { fail } },
  ]
  const server = await serve(t, { options: { customLog } })
  await server.get('/?token=s3cret', 'Authorization: Bearer s3cret-too')
  await server.lines()
  const errors = server.errors.items
  assert.equal(errors.pop().cause, thrown.at(-1))
  assert.equal(errors.length, 3)
  assert.doesNotMatch(inspect(errors, { depth: 9 }), /s3cret/)
  const { name, message, code, cause } = errors[0].cause
  assert.deepEqual(
    [name, message, code, cause.message],
    ['TypeError', 'bad REDACTED', 'E_BAD', '/?token=REDACTED'],
  )
  assert.equal(thrown[0].message, 'bad Bearer s3cret-too')
})

test('a credential that the app uses as the user is hidden, and a name stays', async (t) => {
  const routes = (app) =>
    app.get('/', async (request) => {
      request.user = request.query.token ?? request.query.name
      return 'ok'
    })
  const log = { format: '%u %{REMOTE_USER}x', redact }
  const lines = await linesOf(t, log, ['/?token=s3cret', '/?name=alice&pin=4711'], routes)
  assert.deepEqual(lines, ['REDACTED-1ec1c26b REDACTED-1ec1c26b', 'alice alice'])
})

test('a URL at the end of a remark in parentheses leaves the closing one', async (t) => {
  const format = { text: () => 'failed (see /a?token=x or /b?token=y), then /c?token=z) too' }
  const { text } = await recordOf(t, format, '/reset/k')
  assert.equal(
    text,
    'failed (see /a?token=REDACTED or /b?token=REDACTED), then /c?token=REDACTED too',
  )
})

test('redact: true hides the short spellings of a password', async (t) => {
  const names = ['pass', 'userPass', 'db_pass', 'pass_word']
  const query = (value) => `?${names.map((name) => `${name}=${value}&`).join('')}compass=north`
  const lines = await linesOf(t, { format: '%q', redact: true }, `/${query('s3cret')}`)
  assert.deepEqual(lines, [query('REDACTED')])
})

test('an empty redact object gets a warning', async (t) => {
  const { errors } = await serve(t, { redact: {} })
  assert.match(errors.items.join(), /customLog\.redact: an empty object hides nothing/)
})

test('a secret is hidden in a variable of an immediate log, before any response', async (t) => {
  const options = { setEnvIf: [{ attribute: 'Cookie', pattern: 'a=(.*)', set: 'copy=$1' }] }
  const log = { format: '%{copy}e', immediate: true, redact: { headers: ['cookie'] }, options }
  const lines = await linesOf(t, log, { url: '/', headers: { cookie: 'a=s3cret' } })
  assert.deepEqual(lines, ['REDACTED'])
})
