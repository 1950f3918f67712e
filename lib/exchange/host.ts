// Parses `host:port`, as a request, a ServerName and a <VirtualHost> write it.

import type { Bytes } from '../text/bytes'
import { memoizeLatest } from '../text/memoize'

export const MAX_PORT = 65535
/** A port of five digits that is out of range does not make the host's name malformed. */
const MAX_PORT_IN_REQUEST = 99_999

const HOST_AND_PORT = /^(?:\[([^\]]+)\]|([^:[\]]+))(?::(\d+|\*))?$/
const IPV6_CHARACTERS = /^[\da-f:.]+$/i
const DOMAIN_CHARACTERS = /^[\w.-]+$/

export interface HostAndPort {
  /** As it was written, but without the brackets of an IPv6 address. */
  host: string
  hadBrackets: boolean
  /** A number may be above `MAX_PORT`. Only a <VirtualHost> may have `*`. */
  port: number | '*' | undefined
}

/** Checks only the shape. Each caller has its own rules for the host's characters and the port. */
export function splitHostAndPort(text: string): HostAndPort | undefined {
  const match = HOST_AND_PORT.exec(text)
  if (match === null) return undefined
  const [, inBrackets, name = '', port] = match
  return {
    host: inBrackets ?? name,
    hadBrackets: inBrackets !== undefined,
    port: port === undefined || port === '*' ? port : Number(port),
  }
}

/** The host that a request names. */
export interface RequestedHost {
  /** In lower case, without a final dot. An IPv6 address has no brackets. */
  readonly name: string
  readonly port: number | undefined
}

/** Returns undefined if the text is malformed. Most requests name the same host as the last one. */
export const parseRequestHost = memoizeLatest(parseHost)

function parseHost(text: Bytes): RequestedHost | undefined {
  const parts = splitHostAndPort(text)
  if (parts === undefined) return undefined
  const { host, hadBrackets, port } = parts
  const isValidHost = (hadBrackets ? IPV6_CHARACTERS : DOMAIN_CHARACTERS).test(host)
  const isValidPort = port !== '*' && (port ?? 0) <= MAX_PORT_IN_REQUEST
  if (!isValidHost || !isValidPort || host.includes('..')) return undefined
  return { name: (host.endsWith('.') ? host.slice(0, -1) : host).toLowerCase(), port }
}
