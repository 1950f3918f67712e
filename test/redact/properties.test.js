'use strict'

// Random requests over real sockets. Fastify decides what the app receives under which name.

const assert = require('node:assert/strict')
const { test } = require('node:test')
const { memoryLog, serve } = require('../support/server')

const REQUESTS = 300
const MARKER = /mark\d+x/g

const redact = {
  query: ['token', '*secret*', 'q'],
  paths: ['/reset/:key'],
  headers: ['authorization', 'x-auth-*'],
  cookies: ['sid'],
  urlPasswords: true,
}
const isListedParameter = (name) => /(^|\[)(token|q)($|[[\]])|secret/i.test(name)

const format = {
  text: '%r %U %q %{raw}U %<q %{THE_REQUEST}x %E %{stack}E',
  in: '%{Authorization}i %{X-Auth-Key}i %{Cookie}i %{sid}C %{Referer}i %{Accept}i',
  url: (request, reply, entry) => `${entry.url} ${entry.path} ${request.url}`,
  objects: ({ query, params, headers }) => ({ query, params, headers }),
  json: (request) => JSON.stringify(request.query),
}

function generator(seed) {
  let markers = 0
  function below(limit) {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0
    return Math.floor((seed / 2 ** 32) * limit)
  }
  const pick = (...choices) => choices[below(choices.length)]
  const some = (make, separator) => Array.from({ length: 1 + below(3) }, make).join(separator)
  const noise = () => pick('', '', ...'#;?=+"\'<>,/:()[]\\', '%26', '%23', '%20', '%zz', '%C3%A9')
  const value = () => some(() => `${noise()}mark${markers++}x`, '') + noise()
  const query = (names) => some(() => `${pick(...names)}=${value()}`, '&')
  return { pick, value, query }
}

const rewriteUrl = ({ url }) => url.replace(/^\/old\//, '/api/reset/')

for (const useSemicolonDelimiter of [false, true]) {
  const fastify = { rewriteUrl, routerOptions: { useSemicolonDelimiter } }
  const mode = useSemicolonDelimiter ? 'with' : 'without'

  test(`a marker under a listed name is in no line, ${mode} semicolons`, async (t) => {
    const { pick, value, query } = generator(1)
    const received = []
    async function handler({ query, params, headers }) {
      const listed = Object.keys(query).filter(isListedParameter)
      const cookie = /(?:^|; )sid=([^;]*)/.exec(headers.cookie)?.[1]
      const values = [listed.map((name) => query[name]), params.key, cookie]
      const text = [values, headers.authorization, headers['x-auth-key']].join(' ')
      received.push(...(text.match(MARKER) ?? []))
      throw new Error(`cannot use ${text}`)
    }
    const server = await serve(t, { format, redact, fastify }, (app) => {
      app.get('/reset/:key', handler).get('/a', handler)
      app.register(async (api) => api.get('/reset/:key', handler), { prefix: '/api' })
    })
    const names = ['token', 'T%6Fken', 'a[token]', 'q%5B%5D', 'my+Secret', 'secret?x', 'page']
    for (let i = 0; i < REQUESTS; i++) {
      const path = pick('/a', `${pick('/reset', '/%72eset', '/api/reset', '/old')}/${value()}`)
      await server.get(
        `${pick('', '', 'http://localhost')}${path}${pick(...'??#;')}${query(names)}`,
        `${pick('Authorization: Bearer', 'X-Auth-Key:')} ${value()}`,
        `Cookie: a=1; sid=${value()}`,
      )
    }
    const lines = await server.lines()
    const logged = new Set(lines.join().match(MARKER))
    assert.equal(lines.length, REQUESTS)
    assert.ok(received.length > REQUESTS && logged.size > 0)
    const leaked = received.find((marker) => logged.has(marker))
    assert.equal(leaked && lines.find((line) => line.includes(leaked)), undefined, leaked)
  })

  test(`a request with no listed name has its usual line, ${mode} semicolons`, async (t) => {
    const { pick, value, query } = generator(2)
    const [redacted, plain] = [memoryLog(), memoryLog()]
    const customLog = [
      { target: redacted, format, redact },
      { target: plain, format },
    ]
    const server = await serve(t, { fastify, options: { customLog } }, (app) =>
      app.get('/*', async (request) => {
        assert.ok(!Object.keys(request.query).some(isListedParameter))
        return 'ok'
      }),
    )
    const names = ['tokens', 'a[tokens]', 'qq', 'secre', 'p%61ge', 'next']
    const url = () => `${pick('/resets/', '/a/reset/', '/')}${value()}?${query(names)}`
    for (let i = 0; i < REQUESTS; i++) {
      await server.get(
        `${url()}&next=${encodeURIComponent(url())}`,
        `Referer: https://user@a.test:8${url()}`,
        `Cookie: sids=${value()}; a=sid`,
        'Accept: text/html,application/xml;q=0.9,*/*;q=0.8',
      )
    }
    await server.lines()
    assert.equal(plain.lines.length, REQUESTS)
    assert.doesNotMatch(plain.lines.join(), /AssertionError/)
    assert.deepEqual(redacted.lines, plain.lines)
  })
}
