// The built-in nicknames, and how a nickname is looked up.

import { ApacheLogError, suggest, type Located } from '../errors'
import { checkSize } from './parse'

/** An object of formats, which gives JSON lines. */
export interface JsonFormat {
  [key: string]: string | JsonFormat
}

export type Format = string | JsonFormat

/** By name in lower case. */
export type Nicknames = ReadonlyMap<string, Located<Format>>

const COMMON = '%h %l %u %t "%r" %>s %b'
const VISITOR = '"%{Referer}i" "%{User-Agent}i"'

export const NICKNAMES: Nicknames = new Map(Object.entries<Format>({
  common: COMMON,
  clf: COMMON,
  vhost_common: `%v ${COMMON}`,
  combined: `${COMMON} ${VISITOR}`,
  combinedio: `${COMMON} ${VISITOR} %I %O`,
  vhost_combined: `%v:%p %h %l %u %t "%r" %>s %O ${VISITOR}`,
  referer: '%{Referer}i -> %U',
  agent: '%{User-agent}i',
  json: {
    timestamp: '%{iso8601}t',
    'client.address': '%a',
    'user.id': '%l',
    'user.name': '%u',
    'http.request.method': '%m',
    'url.path': '%U',
    'url.query': '%<{bare}q',
    'network.protocol.version': '%{version}H',
    'http.route': '%R',
    'http.response.status_code': '%>s',
    'http.response.body.size': '%B',
    'http.server.request.duration': '%{decimal}T',
    'http.request.header.referer': '%{Referer}i',
    'user_agent.original': '%{User-Agent}i',
    'http.request.id': '%{UNIQUE_ID}e'
  }
}).map(([name, value]) => [name, { value, where: `nickname ${name}` }]))

export function checkNickname (name: string, { value, where }: Located<Format>): void {
  if (name === '' || name.includes('%')) {
    throw new ApacheLogError('FORMAT', where, `"${name}" cannot be a nickname. Give it a name without %.`)
  }
  if (typeof value === 'string' && !value.includes('%')) {
    throw new ApacheLogError('FORMAT', where, `"${value.slice(0, 80)}" holds no directive, and a nickname cannot name another. Write the format out.`)
  }
}

export function resolveNickname (format: Located<Format>, nicknames: Nicknames): Located<Format> {
  const { value, where } = format
  if (typeof value !== 'string' || value.includes('%')) return format
  checkSize(value, where)
  const named = nicknames.get(value.toLowerCase())
  if (named !== undefined) return named
  throw new ApacheLogError('FORMAT', where, `"${value.slice(0, 80)}" is no nickname and holds no % directive. ${suggest(value, nicknames.keys())}`)
}
