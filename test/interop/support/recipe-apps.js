'use strict'

// The apps in which the longer recipes run, by the package that a recipe imports. `before` and
// `after` are the code around the recipe, as in a "test:" comment of the manual.

const APPS = {
  mercurius: {
    before: `
import { createLogController, fields, requestLog } from 'fastify-apache-log'
const app = Fastify({ logger: { level: 'warn' }, logController: createLogController() })
const schema = 'type Query { user: String, version: Int }'
const resolvers = { Query: { user () { throw new TypeError('db is down') }, version: () => 1 } }
`,
    after: `
const post = (query, operationName) => ({ method: 'POST', url: '/graphql', body: { query, operationName } })
await send(post('query Me { user }', 'Me'), post('{ version }'), '/graphql?query=query+Typo{nope}&operationName=Typo')
// logs: {"level":40,…Cannot query field…"operation":"Typo","msg":"GET /graphql 400"}
assert.equal((await app.graphql('{ user }')).errors.length, 1)
`,
  },
  '@trpc/server/adapters/fastify': {
    before: `
import { initTRPC, TRPCError } from '@trpc/server'
import { createLogController, fields, requestLog } from 'fastify-apache-log'
const app = Fastify({ logger: true, logController: createLogController() })
const t = initTRPC.create()
const query = (run) => t.procedure.query(run)
const router = t.router({
  getUser: query(() => { throw new Error('db is down') }),
  getOrder: query(() => { throw new TRPCError({ code: 'NOT_FOUND' }) }),
  version: query(() => 1)
})
`,
    after: `
await send('/trpc/getUser', '/trpc/getOrder?input={"token":"s3cret"}', '/trpc/version,getUser,getOrder?batch=1', '/trpc/version')
// logs: {"level":40,…token%22:%22REDACTED%22…"code":"NOT_FOUND"…"msg":"GET /trpc/getOrder 404"}
// logs: {"level":50,…"message":"db is down…"procedure":"version,getUser,getOrder","msg":"… 207"}
// logs: {"level":30,…"procedure":"version","msg":"GET /trpc/version 200"}
`,
  },
  'prom-client': {
    before: `
await app.register(apacheLog, { customLog: { target: { write () {} } } })
`,
    after: `
await send('/', '/')
await app.apacheLog.flush()
process.stdout.write((await register.metrics()).replace(/^#.*\\n/gm, ''))
// logs: access_log_lines{target="stream",state="written"} 2
// logs: access_log_lines{target="stream",state="dropped"} 0
// logs: access_log_lines{target="stream",state="pending"} 0
`,
  },
  '@fastify/session': {
    before: `
import cookie from '@fastify/cookie'
import { createLogController, fields, requestLog } from 'fastify-apache-log'
const app = Fastify({ logger: true, logController: createLogController() })
const secret = 'a secret of at least thirty-two characters'
await app.register(cookie)
`,
    after: `
app.post('/login', { config: { apacheLog: false } }, async (request) => { request.session.userId = 'alice' })
app.get('/orders/:id', async () => 'ok')
const [{ name, value }] = (await app.inject({ method: 'POST', url: '/login' })).cookies
await app.inject({ url: '/orders/7', cookies: { [name]: value } })
await app.inject('/missing')
// logs: {…"route":null,"user":null,"msg":"GET /missing 404"}
`,
  },
}

/** Returns other code as it is. */
function inItsApp(code) {
  const [, app] = Object.entries(APPS).find(([name]) => code.includes(`from '${name}'`)) ?? []
  return app === undefined ? code : app.before + code + app.after
}

module.exports = { inItsApp }
