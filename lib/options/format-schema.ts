// The schema of the options that say what a line looks like.

import { Type, type TSchema } from '@sinclair/typebox'
import type { JsonFormat } from '../format/types'
import { anyFunction, flag, MAX_INT32, optional, wholeNumber } from './builders'
import type { FormatString } from './types'

/** Unlike TypeBox's default pattern for keys, this also matches a key with a line break. */
const ANY_KEY = '^[^]*$'

/** Room for one byte of the value, and for the `...` that ends a shortened value. */
const MIN_VALUE_LENGTH = 4

function jsonField(object: TSchema, list: TSchema) {
  const constants = [Type.Number(), Type.Boolean(), Type.Null()]
  return Type.Union([Type.String(), anyFunction, ...constants, object, list], {
    title: 'a format, a function, a finite number, a boolean, null, or a list or object of these',
  })
}

const jsonFormat = Type.Recursive(
  (object) => {
    const list = Type.Recursive((nested) => Type.Array(jsonField(object, nested)), {
      $id: 'ApacheLogJsonList',
    })
    return Type.Record(Type.String({ pattern: ANY_KEY }), jsonField(object, list))
  },
  { $id: 'ApacheLogJsonFormat' },
)

const format = Type.Union(
  [Type.Unsafe<FormatString>(Type.String({ minLength: 1 })), Type.Unsafe<JsonFormat>(jsonFormat)],
  { title: 'a format, a nickname, or an object of formats' },
)

/** The options of the plugin. */
export const formatOptions = {
  logFormat: optional(
    format,
    "The format, or its nickname, for logs that have no `format`. Default: `'common'`.",
    { examples: ['combined'] },
  ),
  logFormats: optional(
    Type.Record(Type.String({ pattern: ANY_KEY }), format, { title: '{ nickname: format }' }),
    'Defines nicknames for formats, which `format` and `logFormat` can then use. ' +
      'Default: only the built-in nicknames, such as `common`, `combined` and `json`.',
    { examples: [{ timed: '%h %t "%r" %>s %b %D' }] },
  ),
}

/** The options of one log. */
export const lineOptions = {
  format: optional(
    format,
    'A format string, the nickname of a format, or an object. An object produces JSON lines, ' +
      'and its values are format strings, functions, constants, lists or nested objects. ' +
      "Default: `logFormat`, or `'pino'` if the target is `requestLog`.",
    { examples: ['combined', '%h %t "%r" %>s', { method: '%m', status: '%>s' }] },
  ),
  escape: optional(
    Type.Union([Type.Literal('apache'), Type.Literal('json'), Type.Literal('logfmt')], {
      title: "'apache' or 'json' or 'logfmt'",
    }),
    "How the values in a format string are escaped. Use `'json'` if the format string is JSON " +
      "text, and `'logfmt'` if it consists of `key=value` pairs. Default: `'apache'`.",
  ),
  omitNull: optional(
    flag,
    'Leaves missing values out of a JSON line, together with the objects and lists that become ' +
      'empty. The format must be an object. Default: `false`, which writes `null`.',
  ),
  maxValueLength: optional(
    wholeNumber(MIN_VALUE_LENGTH, MAX_INT32, 'bytes'),
    'Shortens each longer value to this many bytes, counted after escaping. A shortened value ' +
      'ends in `...`. Numbers and times are never shortened, and `%r` keeps its protocol. ' +
      'Default: no limit.',
    { examples: [2000] },
  ),
}
