'use strict'

// The errors of real HTTP clients hold their whole request, with its credentials.

const assert = require('node:assert/strict')
const { once } = require('node:events')
const http = require('node:http')
const { test } = require('node:test')
const axios = require('axios')
const { fields } = require('../..')
const { serveWithController } = require('../support/request-log')

const BASIC = Buffer.from('shop:s3cret-basic').toString('base64')
const CREDENTIAL = new RegExp(`s3cret|${BASIC}`)

const headers = {
  Authorization: 'Bearer s3cret-header',
  'X-Auth': 's3cret-key',
  Cookie: 'a=s3cret',
}
const body = { amount: 5, client_secret: 's3cret-body' }
const query = { api_key: 's3cret-query', sig: 's3cret-sig' }
const withPassword = (url) => url.replace('//', '//shop:s3cret-basic@')
const got = async (...args) =>
  (await import('got')).default.extend({ retry: { limit: 0 } })(...args)

const CALLS = {
  'axios with JSON': (url) => axios.post(url, body, { headers, params: query, proxy: false }),
  'axios with a form': (url) =>
    axios.post(url, new URLSearchParams(body), {
      auth: { username: 'shop', password: 's3cret-basic' },
      httpAgent: new http.Agent(),
      proxy: false,
    }),
  'axios with a password in the URL': (url) => axios.get(withPassword(url), { proxy: false }),
  'got with JSON': (url) => got(url, { method: 'POST', json: body, headers, searchParams: query }),
  'got with a form': (url) =>
    got(url, { method: 'POST', form: body, username: 'shop', password: 's3cret-basic' }),
}

const LOGS = {
  requestLog: {},
  "Fastify's own record": { target: '/dev/null' },
  'a function that returns the error': {
    format: { ...fields.ecs, error: (_request, _reply, entry) => entry.error },
  },
}

for (const [name, call] of Object.entries(CALLS)) {
  for (const [failure, answer] of Object.entries({
    'a 403': (_, response) => response.writeHead(403, { 'set-cookie': 'b=s3cret' }).end('denied'),
    'a reset': (request) => request.socket.destroy(),
  })) {
    test(`${name}, after ${failure}, leaves no credential and a small record`, async (t) => {
      const upstream = http.createServer(answer).listen(0, '127.0.0.1')
      t.after(() => upstream.close().closeAllConnections())
      await once(upstream, 'listening')
      const url = `http://127.0.0.1:${upstream.address().port}/charge`

      async function textFor(log) {
        const server = await serveWithController(t, log, (app) => app.get('/', () => call(url)))
        await server.get('/')
        assert.equal((await server.records()).length, 1)
        return server.texts[0]
      }
      assert.match(await textFor({}), CREDENTIAL)
      for (const [logName, log] of Object.entries(LOGS)) {
        const text = await textFor({ ...log, redact: true })
        assert.doesNotMatch(text, CREDENTIAL, `${logName}: ${text}`)
        assert.match(text, /403|ECONNRESET/)
        assert.ok(text.length < 8000, `${logName}: ${text.length} bytes`)
      }
    })
  }
}
