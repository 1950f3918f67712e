// The schema of the `redact` option, which the plugin and each log have.

import { Type, type Static } from '@sinclair/typebox'
import { flag, nonEmptyString, optional, strictObject, wholeNumber } from './builders'

/** A path with at least one `:name`. In a Fastify route, `::` is a literal colon. */
const ROUTE_WITH_PARAMETER = '^/(.*[^:])?:[^:/]'

const names = Type.Array(nonEmptyString('a name'), { title: 'a list of names' })

const addressBits = strictObject(
  {
    v4: optional(
      wholeNumber(0, 32, 'bits'),
      'How many leading bits of an IPv4 address to keep. Default: `24`.',
    ),
    v6: optional(
      wholeNumber(0, 128, 'bits'),
      'How many leading bits of an IPv6 address to keep. Default: `48`.',
    ),
  },
  '{ v4, v6 }',
)

const route = nonEmptyString(
  'a route with a parameter, such as /reset/:token',
  ROUTE_WITH_PARAMETER,
)

const rules = strictObject(
  {
    query: optional(
      names,
      'The query parameters whose values are hidden, in every URL that is logged. ' +
        '`*` matches any text. Default: none.',
      { examples: [['*token*', 'password']] },
    ),
    paths: optional(
      Type.Array(route, { title: 'a list of routes' }),
      'The routes whose parameters are hidden, in every URL that is logged. Default: none.',
      { examples: [['/reset/:token']] },
    ),
    headers: optional(
      names,
      'The headers and trailers whose values are hidden. `*` matches any text. Default: none.',
      { examples: [['Authorization']] },
    ),
    cookies: optional(
      names,
      'The cookies whose values are hidden. `*` matches any text. Default: none.',
      { examples: [['session']] },
    ),
    keys: optional(
      names,
      'The keys whose values are hidden, at any depth, in an error and in what a function or a ' +
        'serializer returns, also inside JSON text. `*` matches any text. Default: none.',
      { examples: [['*password*', 'email']] },
    ),
    urlPasswords: optional(
      flag,
      'Hides the password in every URL that is logged, as in `https://user:password@host/`. ' +
        'Default: `false`.',
    ),
    ip: optional(
      Type.Union([flag, addressBits], { title: 'true or { v4, v6 }' }),
      'Masks client addresses. `true` keeps the first 24 bits of an IPv4 address and the first ' +
        '48 bits of an IPv6 address. Default: `false`.',
      { examples: [{ v4: 16, v6: 32 }] },
    ),
  },
  '{ query, paths, headers, cookies, keys, urlPasswords, ip }',
)

type Rules = Static<typeof rules>

/** `boolean & Rules` lets the user's code read `log.redact?.query` without narrowing the type. */
const redact = Type.Unsafe<Rules | (boolean & Rules)>(
  Type.Union([flag, rules], { title: `true or ${rules.title}` }),
)

export const redactOption = optional(
  redact,
  'The values to hide. A hidden value is logged as `REDACTED`. `true` hides the usual secrets, ' +
    "which `defaultRedaction` lists. The plugin's option is the default for every log. A log's " +
    'own option wins, and `false` turns it off. Default: nothing is hidden.',
  { examples: [true, { query: ['token'], ip: true }] },
)
