// The schema of the options: the one source of their validation, types and descriptions.

import { Type, type Static } from '@sinclair/typebox'
import type { FastifyBaseLogger, FastifyReply, FastifyRequest } from 'fastify'
import type { LogEntry } from '../../types/decorators'
import {
  anyFunction,
  flag,
  functionOf,
  MAX_INT32,
  nonEmptyString,
  oneOrList,
  opaqueObject,
  optional,
  required,
  strictObject,
  wholeNumber,
} from './builders'
import { formatOptions, lineOptions } from './format-schema'
import { redactOption } from './redact-schema'
import type {
  ConditionResult,
  FastifyLogLevel,
  FastifySerializers,
  LevelName,
  LineWriter,
  MutableOptions,
  ReadonlyOptions,
  RequestLogTarget,
} from './types'

const NO_NUL_BYTE = '^[^\\0]+$'
/** `name` or `!name` */
const OPTIONALLY_NEGATED_NAME = '^!?[^!]'
const HTTP_TOKEN = "^[\\w!#$%&'*+.^`|~-]+$"

const path = nonEmptyString('a path', NO_NUL_BYTE)

const target = Type.Union(
  [
    Type.String({ pattern: NO_NUL_BYTE }),
    Type.Integer({ minimum: 1, maximum: MAX_INT32 }),
    opaqueObject<LineWriter>({ write: anyFunction }),
    opaqueObject<RequestLogTarget>({ kind: Type.Literal('requestLog') }),
    opaqueObject<Pick<FastifyBaseLogger, 'info' | 'child'>>({
      info: anyFunction,
      child: anyFunction,
    }),
  ],
  { title: 'a path, a |program, a file descriptor, requestLog, a pino logger or a Writable' },
)

const rotation = strictObject(
  {
    keep: optional(
      wholeNumber(1, MAX_INT32, 'files'),
      'How many files to keep, including the current file. Older files are deleted. ' +
        'Default: all files are kept.',
      { examples: [14] },
    ),
    link: optional(
      path,
      'The path of a symbolic link that always points to the current file. A relative path ' +
        'starts at `serverRoot`. Default: no link.',
      { examples: ['logs/access.log'] },
    ),
  },
  '{ keep, link }',
)

const level = Type.Union(
  [
    Type.Unsafe<LevelName | 'auto'>(nonEmptyString('the name of a level')),
    functionOf<(entry: LogEntry) => LevelName | 'auto' | 'silent'>('a function of the entry'),
  ],
  { title: "the name of a level, 'auto', or a function of the entry" },
)

const log = strictObject(
  {
    target: required(
      target,
      "Where the lines go: a file path; `'|program args'` or `'||program args'` to start a " +
        "program without a shell; `'|$command'` to run a shell command; a file descriptor; " +
        "`'/dev/stdout'` or `'/dev/stderr'`; a Writable or any object with `write(line)`; a " +
        'pino logger; or `requestLog`, which writes through `request.log`. Required.',
      { examples: ['logs/access.log'] },
    ),
    ...lineOptions,
    env: optional(
      nonEmptyString('a variable name, or ! followed by a variable name', OPTIONALLY_NEGATED_NAME),
      "Logs a request only if this variable is set (`'name'`) or is not set (`'!name'`). Set " +
        'variables with `setEnvIf` or `request.apacheLog.env`. Default: no condition.',
      { examples: ['!quiet'] },
    ),
    expr: optional(
      nonEmptyString('an Apache expression'),
      'Logs a request only if this Apache expression is true. Default: no condition.',
      { examples: ['%{REQUEST_STATUS} -ge 500'] },
    ),
    filter: optional(
      functionOf<(entry: LogEntry) => ConditionResult>('a function of the entry'),
      'Logs a request only if this function returns true, for example ' +
        '`(entry) => entry.status >= 400`. It is called for every request, including refused ' +
        'ones. If a log has several conditions, all must be true. Default: no condition.',
    ),
    when: optional(
      functionOf<
        (request: FastifyRequest, reply: FastifyReply, entry: LogEntry) => ConditionResult
      >('a function of request and reply'),
      "Like `filter`, but the function receives Fastify's request and reply. It is not called " +
        'for a request that Node or Fastify refused before any hook ran. Such a request counts ' +
        'as if the function had returned true. Default: no condition.',
    ),
    immediate: optional(
      flag,
      'Writes the line when the request arrives, before the handler runs and without buffering. ' +
        'Response fields, such as the status and the size, are `-`. Default: `false`.',
    ),
    redact: redactOption,
    rotate: optional(
      Type.Union([flag, rotation], { title: 'true or { keep, link }' }),
      'Rotates the file by date. `target` is then a strftime pattern in local time, such as ' +
        '`logs/access-%Y-%m-%d.log`. Default: `false`.',
      { examples: [{ keep: 14 }] },
    ),
    level: optional(
      level,
      "The level of the records, if `target` is a logger: a name, `'auto'`, or a function such " +
        "as `(entry) => entry.aborted ? 'debug' : 'auto'`. `'auto'` means `error` from status " +
        '500 or if the app broke off the response, `warn` from 400, and otherwise `info`. It is ' +
        "not a threshold, but a function can return `'silent'` to write no line. `%{level}s` " +
        'logs the same word. ' +
        "Default: `'info'` for a logger, and `'auto'` for `requestLog` and any other target.",
      { examples: ['auto', 'debug'] },
    ),
    mode: optional(
      Type.Integer({ minimum: 0, maximum: 0o777, title: 'permissions in octal, such as 0o640' }),
      "The permissions of a new log file. The process's umask also applies. Default: `0o640`.",
    ),
  },
  'a log: { target, format }',
)

const regExp = opaqueObject<RegExp>({ exec: anyFunction, source: Type.String() })

const rule = strictObject(
  {
    attribute: required(
      nonEmptyString('an attribute or a header name'),
      'What the pattern is matched against: `Remote_Addr`, `Remote_Host`, `Server_Addr`, ' +
        '`Request_Method`, `Request_Protocol`, `Request_URI`, a header name, a pattern for ' +
        'header names, or a variable that an earlier rule set. Required.',
      { examples: ['User-Agent'] },
    ),
    pattern: required(
      Type.Union([Type.String(), regExp], { title: 'a string or a RegExp' }),
      'A regular expression. A string uses PCRE syntax, as in Apache. A RegExp uses ' +
        "JavaScript's syntax. Required.",
      { examples: ['^/health$'] },
    ),
    set: required(
      oneOrList(nonEmptyString('name, name=value or !name')),
      'The variables to change if the pattern matches. `name` sets a variable, `name=value` ' +
        'sets it to a value that can use groups such as `$1`, and `!name` removes it. Required.',
      { examples: ['quiet', ['bot', 'version=$1']] },
    ),
  },
  'a rule: { attribute, pattern, set }',
)

const buffering = strictObject(
  {
    size: optional(
      wholeNumber(1, MAX_INT32, 'bytes'),
      'How many bytes to collect before they are written. Default: `65536`.',
    ),
    flushInterval: optional(
      wholeNumber(1, MAX_INT32, 'milliseconds'),
      'The longest time, in milliseconds, that a line waits in the buffer. Default: `1000`.',
    ),
    maxPending: optional(
      wholeNumber(1, MAX_INT32, 'bytes'),
      'How many bytes may wait in memory while a target accepts no writes. Beyond this limit, ' +
        'new lines are dropped. Default: 16 MiB.',
    ),
  },
  '{ size, flushInterval, maxPending }',
)

const subnet = nonEmptyString('an address or a subnet')

const remoteIp = strictObject(
  {
    header: required(
      nonEmptyString('the name of a header', HTTP_TOKEN),
      "The header that contains the client's address, such as `CF-Connecting-IP`, " +
        '`X-Forwarded-For` or `Forwarded`. Required.',
    ),
    trustedProxies: required(
      Type.Array(subnet, { title: 'a list of addresses and subnets' }),
      'The addresses and subnets of your proxies. The header is used only if the connection ' +
        'comes from one of them. If the header is a list, these addresses are skipped, from ' +
        "right to left, to find the client. `'unix'` stands for a proxy on a Unix socket. " +
        'Required.',
      { examples: [['10.0.0.0/8', '::1']] },
    ),
  },
  '{ header, trustedProxies }',
)

const customDirective = functionOf<
  (
    request: FastifyRequest,
    reply: FastifyReply,
    argument: string,
    entry: LogEntry,
  ) => string | number | undefined
>('a function of request, reply and argument')

const FASTIFY_OPTION = "An option of Fastify's `register()`. It has no effect on the access logs."

export const optionsSchema = strictObject(
  {
    ...formatOptions,
    customLog: optional(
      oneOrList(log),
      'A log or a list of logs. They replace the logs of outer contexts, so `[]` turns those ' +
        'off in this context only. Default: the logs of the outer context. If the app has no ' +
        'log at all, lines go to standard output.',
      { examples: [{ target: 'logs/access.log', format: 'combined' }] },
    ),
    redact: redactOption,
    transferLog: optional(
      oneOrList(target),
      'A target or a list of targets that receive lines in `logFormat`. It is a short form of ' +
        '`customLog`. Default: none.',
      { examples: ['logs/access.log'] },
    ),
    globalLog: optional(
      oneOrList(log),
      'Like `customLog`, but inner contexts cannot replace these logs. Default: none.',
      { examples: [{ target: 'logs/all.log', format: 'vhost_combined' }] },
    ),
    cookieLog: optional(
      target,
      'A target that receives lines in the format `%{Cookie}n "%r" %t`. If the note `Cookie` is ' +
        'not set, the Cookie header is logged. Default: none. Deprecated: use `customLog`.',
      { deprecated: true },
    ),
    bufferedLogs: optional(
      Type.Union([flag, buffering], {
        title: 'true, false or { size, flushInterval, maxPending }',
      }),
      'Collects lines in a buffer, so that fewer writes are needed. Default: `false`.',
      { examples: [{ flushInterval: 200 }] },
    ),
    setEnvIf: optional(
      oneOrList(rule),
      "A rule or a list of rules that set variables when a request arrives. A log's `env` " +
        'option can test the variables, and `%{name}e` logs them. Default: none.',
      { examples: [{ attribute: 'Request_URI', pattern: '^/health$', set: 'quiet' }] },
    ),
    prefix: optional(
      Type.String({ title: 'a path, such as /api' }),
      'Applies this registration only to the routes under a path prefix, as a virtual host. ' +
        'Default: all routes of the context in which the plugin is registered.',
      { examples: ['/api'] },
    ),
    serverName: optional(
      nonEmptyString('host or host:port'),
      "The server's name as `host` or `host:port`, which `%v` and `%p` log. Default: the " +
        "machine's host name, and the port on which the request arrived.",
      { examples: ['www.example.com:443'] },
    ),
    useCanonicalName: optional(
      flag,
      'Makes `%V` log `serverName` instead of the host that the client asked for. ' +
        'Default: `false`.',
    ),
    virtualHostPort: optional(
      Type.Integer({ minimum: 1, maximum: 65535, title: 'a port from 1 to 65535' }),
      'The port that is used to choose a `<VirtualHost>` block. Set it if the blocks name a ' +
        'different port from the one on which the app listens. Default: the port on which the ' +
        'request arrived.',
      { examples: [80] },
    ),
    remoteIp: optional(
      remoteIp,
      "Takes the client's address from a header that a proxy sets. It takes priority over " +
        "Fastify's `trustProxy`, and does not change the request. Default: `trustProxy` " +
        "decides the client's address.",
      { examples: [{ header: 'X-Forwarded-For', trustedProxies: ['10.0.0.0/8'] }] },
    ),
    serverRoot: optional(
      path,
      'The directory against which relative paths are resolved. Default: the working directory ' +
        'at the time of registration.',
      { examples: ['/var/www'] },
    ),
    config: optional(
      Type.String({ title: 'httpd.conf text' }),
      "Configuration text in the syntax of Apache's httpd.conf. It is read after `configFile`, " +
        'and the other options are added to it. Default: none.',
      { examples: ['CustomLog logs/access.log combined'] },
    ),
    configFile: optional(
      path,
      "The path of a file in the syntax of Apache's httpd.conf. It is read before `config`. " +
        'Default: none.',
      { examples: ['/etc/apache2/apache2.conf'] },
    ),
    define: optional(
      Type.Array(nonEmptyString('a name'), { title: 'a list of names' }),
      "Defines names for the `<IfDefine>` blocks in `config` and `configFile`, as Apache's `-D` " +
        'argument does. Default: only the names that the configuration itself defines.',
      { examples: [['SSL']] },
    ),
    directives: optional(
      Type.Record(Type.String({ pattern: '^[A-Za-z]$' }), customDirective, {
        additionalProperties: false,
        title: '{ letter: function }, where each key is one letter',
      }),
      'Defines your own directives, by letter. For example, `{ z: (request) => request.id }` ' +
        'defines `%z`. The returned value is escaped. Default: none.',
    ),
    onError: optional(
      functionOf<(error: Error & { code: string }) => void>('a function that takes an error'),
      'Receives warnings, and errors that happen after start-up, such as a failed write. ' +
        "Default: they go to Fastify's logger, or become process warnings if that logger is off.",
    ),
    logLevel: optional(Type.Unsafe<FastifyLogLevel>(Type.Unknown()), FASTIFY_OPTION),
    logSerializers: optional(Type.Unsafe<FastifySerializers>(Type.Unknown()), FASTIFY_OPTION),
  },
  'an object of options',
)

// These are interfaces, so that compiler messages show a name instead of the whole shape.
export interface ApacheLogOptions extends MutableOptions<Static<typeof optionsSchema>> {}
export interface LogOptions extends MutableOptions<Static<typeof log>> {}
/** The type that `register` accepts. It also allows options that were declared `as const`. */
export interface ReadonlyApacheLogOptions extends ReadonlyOptions<Static<typeof optionsSchema>> {}
