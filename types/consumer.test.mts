// Compiled, never run: what a strict consumer may write, and may not.

import { createWriteStream } from 'node:fs'
import Fastify, { type FastifyRequest } from 'fastify'
import apacheLog, {
  apacheLog as named,
  fields,
  jsonFields,
  optionsSchema,
  requestLog,
  type ApacheLogOptions,
  type DestinationStats,
  type LogEntry,
  type LogOptions,
} from 'fastify-apache-log'

const app = Fastify()
const log: LogOptions = {
  target: createWriteStream('a.log'),
  format: { status: '%>s', client: { ip: '%a' } },
  when: (request, reply) => request.url !== '/' && reply.statusCode >= 500,
  redact: { query: ['token'], ip: { v4: 16 } },
}
const options: ApacheLogOptions = {
  customLog: [log, { target: 1, escape: 'json' }, { target: '%F.log', rotate: { keep: 2 } }],
  transferLog: ['a.log', process.stdout],
  bufferedLogs: { size: 1 },
  setEnvIf: { attribute: 'Host', pattern: /a/, set: ['a'] },
  directives: { z: (request, _reply, argument) => request.id + argument.trim() },
  onError: (error) => console.log(error.code.toLowerCase()),
}
await app.register(apacheLog, options)
await app.register(named)
await Fastify({ http2: true }).register(apacheLog, {
  prefix: '/api',
  customLog: { target: 'a.log', when: (request) => request.is404 },
})
console.log(optionsSchema.properties.customLog.description)

const { env } = process
const fromEnv: ApacheLogOptions = {
  serverRoot: env.ROOT,
  customLog: { target: app.log, level: env.LEVEL, rotate: { link: env.LINK } },
}
await app.register(apacheLog, fromEnv)
await app.register(apacheLog, {
  logFormat: env.FORMAT,
  logFormats: { mine: env.MINE },
  customLog: { target: 1, format: { region: env.REGION } },
})
const fixed = {
  customLog: [
    { target: 'a.log', redact: { query: ['token'], paths: ['/reset/:token'] }, immediate: true },
  ],
  setEnvIf: [{ attribute: 'Host', pattern: 'a', set: ['a'] }],
  remoteIp: { header: 'X-Real-IP', trustedProxies: ['::1'] },
} as const
await app.register(apacheLog, fixed)
await app.register(apacheLog, {
  logFormat: {
    ...jsonFields,
    id: (request) => request.headers['x-id'],
    outcome: { failed: (_request, reply) => reply.statusCode >= 500 },
  },
  transferLog: { write: (line) => console.log(line.trim()) },
})
log.redact?.query?.push('key')

interface Search {
  page: string
}
const idOf = (request: FastifyRequest): string => request.id
const isSlow = (entry: LogEntry): boolean => entry.durationMs > 1000
await app.register(apacheLog, {
  customLog: {
    target: app.log,
    format: {
      ...fields.ecs,
      httpRequest: { ...fields.gcp.httpRequest, cacheHit: false },
      version: 1,
      nothing: null,
      tags: ['web', '%m', [1], { id: idOf }, (request) => idOf(request)],
      query: (request) => request.query,
      params: (request) => request.params,
      body: (request) => request.body,
      headers: (request) => request.headers,
      page: (request) => (request.query as Search).page,
      typed: (request) => request.query as Search,
      seen: (_request, _reply, entry) => [entry.status, entry.route, new Date(), { big: 1n }],
      date: () => new Date(),
    },
    omitNull: true,
    maxValueLength: 200,
    filter: (entry) => entry.status >= 400 || isSlow(entry),
    level: (entry) => (entry.aborted ? 'debug' : 'notice'),
  },
})
await app.register(apacheLog, {
  logFormat: { ...fields.otel, list: ['%m', 1, null] as const, query: (request) => request.query },
  customLog: { target: app.log, format: fields.pino, level: 'auto' },
})
await app.register(apacheLog, { customLog: { target: requestLog, redact: { keys: ['email'] } } })
export const viaRequest: LogOptions = {
  target: apacheLog.requestLog,
  format: { ...fields.pino, ids: (_request, _reply, entry) => [entry.traceId, entry.spanId] },
}
app.setErrorHandler(async (error, request) => (request.apacheLog.error = error))
app.get('/health', { config: { apacheLog: false } }, async () => 'up')

// Editors can suggest a literal only if the union has not collapsed into `string`.
type Suggestions<T> = T extends string ? (string extends T ? never : T) : never
export const nicknames: Array<Suggestions<LogOptions['format']>> = ['combined', 'ecs', 'logfmt']
export const levels: Array<Suggestions<LogOptions['level']>> = ['auto', 'warn']
export const logFormat: Suggestions<apacheLog.ReadonlyApacheLogOptions['logFormat']> = 'pino'

app.get('/', async (request) => {
  request.apacheLog.notes.agent = request.headers['user-agent']
  request.apacheLog.user = request.apacheLog.notes.a = request.apacheLog.env.b = 'text'
  request.apacheLog.internalRedirect('/other')
  // @ts-expect-error A note is a string.
  request.apacheLog.notes.a = 1
})
await app.apacheLog.flush()
await app.apacheLog.reopen()
export const stats: DestinationStats[] = app.apacheLog.stats()

export const apiOnly: LogOptions = {
  target: 1,
  filter: (entry) => entry.path?.startsWith('/api/'),
  when: (request) => request.headers.accept?.includes('json'),
}
await app.register(apacheLog, { logLevel: 'silent', customLog: apiOnly })

// @ts-expect-error The option is misspelt.
await app.register(apacheLog, { customlog: [] })
// @ts-expect-error A log needs a target.
await app.register(apacheLog, { customLog: { format: 'common' } })
// @ts-expect-error There is no such escaping.
await app.register(apacheLog, { customLog: { target: 1, escape: 'xml' } })
// @ts-expect-error A line cannot wait.
await app.register(apacheLog, { customLog: { target: 1, when: async () => true } })
// @ts-expect-error A filter cannot wait.
await app.register(apacheLog, { customLog: { target: 1, filter: async () => true } })
// @ts-expect-error A level is a name.
await app.register(apacheLog, { customLog: { target: app.log, level: () => 30 } })
// @ts-expect-error The entry is read-only.
export const change = (entry: LogEntry) => (entry.status = 200)
// @ts-expect-error The tables are read-only.
fields.ecs.message = '%r'
// @ts-expect-error A route opts out with false.
app.get('/ready', { config: { apacheLog: 'no' } }, async () => 'up')
// @ts-expect-error A symbol is not JSON.
await app.register(apacheLog, { logFormat: { a: Symbol('a') } })
// @ts-expect-error A field cannot wait.
await app.register(apacheLog, { logFormat: { a: async () => 1 } })

// The default list can be spread into read-only and into mutable options.
const extended = {
  ...apacheLog.defaultRedaction,
  query: [...apacheLog.defaultRedaction.query, 'x'],
  ip: true,
}
export const redactedLogs: apacheLog.LogOptions[] = [
  { target: 'a.log', redact: true },
  { target: 'a.log', redact: process.env.NODE_ENV === 'production' },
  { target: 'a.log', redact: extended },
  // @ts-expect-error A list of names is not a rule.
  { target: 'a.log', redact: ['token'] },
  // @ts-expect-error The key is misspelled.
  { target: 'a.log', redact: { header: ['token'] } },
  // @ts-expect-error A name is not a rule.
  { target: 'a.log', redact: 'token' },
]
await Fastify().register(apacheLog, { customLog: [{ target: 'a.log', redact: true }] })
await Fastify().register(apacheLog, { customLog: { target: 'a.log', redact: extended } })

// A field function may return what Fastify has parsed, whichever type the options have.
export const parsedParts: LogOptions = { target: 1, format: { query: (request) => request.query } }
export const parsedBody: ApacheLogOptions = { logFormat: { body: (request) => request.body } }
export const typedField: LogOptions = { target: 1, format: { id: (r: FastifyRequest) => r.id } }
