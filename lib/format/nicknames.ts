// The built-in nicknames, and the lookup of a format by its nickname.

import { ApacheLogError, quote, suggest, type Located } from '../errors/errors'
import { fields } from './fields'
import type { EscapeStyle } from './line/layout'
import { morganHint } from './morgan'
import { checkFormatSize } from './parse'
import type { BuiltInNickname, JsonField, JsonFormat } from './types'

export type Format = string | JsonFormat

export interface FormatSource extends Located<Format> {
  /** The format comes from httpd.conf text. */
  inConfig?: true
  /** The escaping that the format requires, whatever the log's `escape` option says. */
  escape?: EscapeStyle
}

/** Formats by nickname. The keys are in lowercase. */
export type Nicknames = ReadonlyMap<string, FormatSource>

const COMMON = '%h %l %u %t "%r" %>s %b'
const REFERER_AND_AGENT = '"%{Referer}i" "%{User-Agent}i"'

const LOGFMT =
  'time=%{iso8601}t level=%{level}s method=%m host=%V path=%{raw}U query=%<{bare}q status=%>s ' +
  'bytes=%B duration_ms=%{decimal_ms}T ip=%a user=%u referer=%{Referer}i ' +
  'user_agent=%{User-Agent}i request_id=%{UNIQUE_ID}e error=%{message_or_aborted}E'

const BUILT_IN_FORMATS = {
  common: COMMON,
  clf: COMMON,
  vhost_common: `%v ${COMMON}`,
  combined: `${COMMON} ${REFERER_AND_AGENT}`,
  combinedio: `${COMMON} ${REFERER_AND_AGENT} %I %O`,
  vhost_combined: `%v:%p %h %l %u %t "%r" %>s %O ${REFERER_AND_AGENT}`,
  referer: '%{Referer}i -> %U',
  agent: '%{User-agent}i',
  dev: '%m %{raw}U%<q %>{color}s %{decimal_ms}T ms - %b',
  logfmt: LOGFMT,
  ...fields,
} satisfies Record<BuiltInNickname, Format>

export const NICKNAMES: Nicknames = new Map(
  Object.entries(BUILT_IN_FORMATS).map(([name, value]) => {
    const source: FormatSource = { value, where: `nickname ${name}` }
    return [name, name === 'logfmt' ? { ...source, escape: 'logfmt' } : source]
  }),
)

/** Checks the definition of a nickname, and throws if the name or the format is not allowed. */
export function checkNickname(name: string, { value, where }: Located<Format>): void {
  if (name === '' || name.includes('%')) {
    const problem = `"${name}" cannot be a nickname. Use a name that is not empty and has no %.`
    throw new ApacheLogError('FORMAT', where, problem)
  }
  if (typeof value === 'string' && !value.includes('%')) {
    const problem = `${quote(value)} contains no % directive, and a nickname cannot name another.`
    const fix = morganHint(value) ?? 'Write the full format here.'
    throw new ApacheLogError('FORMAT', where, `${problem} ${fix}`)
  }
}

export function containsFunction(format: JsonField | undefined): boolean {
  if (typeof format !== 'object' || format === null) return typeof format === 'function'
  return Object.values(format).some(containsFunction)
}

/** Returns the format that a nickname stands for. Any other format is returned unchanged. */
export function resolveNickname(format: FormatSource, nicknames: Nicknames): FormatSource {
  const { value, where } = format
  if (typeof value !== 'string' || value.includes('%')) return format
  checkFormatSize(value, where)
  const resolved = nicknames.get(value.toLowerCase())
  if (resolved !== undefined) return resolved

  const problem = `${quote(value)} is no nickname and holds no % directive.`
  const fix = morganHint(value) ?? suggest(value, nicknames.keys())
  throw new ApacheLogError('FORMAT', where, `${problem} ${fix}`)
}
