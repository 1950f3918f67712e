// Parses an address in <VirtualHost address[:port] ...>.

import { isIp, parseAddress } from '../address/ip'
import type { BlockAddress } from '../hosts/declaration'
import { quote } from '../errors/errors'
import { MAX_PORT, splitHostAndPort, type HostAndPort } from '../exchange/host'
import { configError } from './config-error'

/** `0.0.0.0` and `::`, in any spelling. */
const UNSPECIFIED_ADDRESS = /^[0.:]+$/

export function parseBlockAddress(text: string, where: string): BlockAddress {
  if (text === '*') return { address: undefined, port: undefined }
  const { host, port } = splitHostAndPort(text) ?? {}
  if (host === undefined || Number(port) > MAX_PORT) {
    const problem = `${quote(text)} is no address for <VirtualHost>. Write *:port or address:port.`
    throw configError(where, problem)
  }
  return { address: toAddress(host), port: toPort(port) }
}

function toAddress(host: string): BlockAddress['address'] {
  if (host === 'localhost') return '127.0.0.1'
  // A host name would need a DNS lookup, so it matches any address, as `*` and `_default_` do.
  const matchesAnyAddress = !isIp(parseAddress(host)) || UNSPECIFIED_ADDRESS.test(host)
  return matchesAnyAddress ? undefined : host
}

function toPort(port: HostAndPort['port']): BlockAddress['port'] {
  // Without a port, the block uses the port in the main server's ServerName.
  if (port === undefined) return 'main'
  return port === '*' || port === 0 ? undefined : port
}
