'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const { linesOf } = require('../support/server')

const format = {
  message: '%E',
  stack: '%{stack}E',
  returned: (request, reply, entry) => entry.error,
}

async function lineFor(t, error, log) {
  const routes = (app) =>
    app.get('/', async (request, reply) => {
      request.apacheLog.error = error
      return reply.code(500).send('sorry')
    })
  const [line] = await linesOf(t, { format, ...log }, '/?token=s3cret-value', routes)
  return JSON.parse(line)
}

const withoutFrames = (stack) => stack.split('\n').filter((line) => !line.startsWith('    at '))

test('a stack has the members and causes at any depth, also in a returned error', async (t) => {
  const members = [new Error('::1', { cause: 'no route' }), { message: 'plain' }, {}]
  const error = new TypeError('fetch failed', { cause: new AggregateError(members, 'refused') })
  const { message, stack, returned } = await lineFor(t, error)
  assert.deepEqual(withoutFrames(stack), [
    'TypeError: fetch failed',
    'caused by: AggregateError: refused',
    'member 1 of 3: Error: ::1',
    'caused by: no route',
    'member 2 of 3: Object: plain',
  ])
  assert.deepEqual(returned, { type: 'TypeError', message, stack })
})

test('a cycle, an endless chain and getters that throw cost no line', async (t) => {
  const cycle = new Error('first')
  cycle.cause = new Error('second', { cause: cycle })
  assert.deepEqual(withoutFrames((await lineFor(t, cycle)).stack), [
    'Error: first',
    'caused by: Error: second',
    'caused by: [see above]',
  ])

  const endless = () => ({ message: 'again', cause: endless })
  assert.match(
    (await lineFor(t, endless())).stack,
    /^Object: again(\ncaused by: Object: again){31}\ncaused by: \.\.\.$/,
  )

  const throws = { get: () => assert.fail('getter') }
  const guarded = Object.defineProperties(new Error('guarded'), { cause: throws, errors: throws })
  assert.equal((await lineFor(t, guarded)).stack, guarded.stack)
})

test('a message and a stack have at most 32,000 bytes, and a huge message hides no frame or cause', async (t) => {
  const line = await lineFor(t, new Error('é'.repeat(40_000), { cause: new Error('inner') }))
  for (const { message, stack } of [line, line.returned]) {
    assert.match(message, /^é{15998}\.\.\.$/)
    assert.ok(Buffer.byteLength(stack) <= 32_000)
    assert.match(stack, /é\.\.\.\n {4}at [^]*caused by: Error: inner\n {4}at /)
  }
  const { stack } = await lineFor(t, new Error('\ncaused by: a'.repeat(40_000)))
  assert.equal(Buffer.byteLength(stack), 32_000)
})

test('a secret is hidden in a cause, and also where the limit would cut it', async (t) => {
  const error = new Error(`${'.'.repeat(31_990)}s3cret-value`, { cause: new Error('s3cret-value') })
  assert.doesNotMatch(JSON.stringify(await lineFor(t, error, { redact: true })), /s3c/)
})

test('the error that the app names replaces the one that Fastify saw', async (t) => {
  const routes = (app) =>
    app.get('/', async (request) => {
      request.apacheLog.error = new RangeError('named')
      throw new Error('thrown')
    })
  assert.deepEqual(await linesOf(t, { format: '%{type}E %E' }, '/', routes), ['RangeError named'])
})
