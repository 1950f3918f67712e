// The client's address by Fastify's `trustProxy`.

import { isIP } from 'node:net'
import type { FastifyInstance } from 'fastify'
import { ApacheLogError, reasonOf } from '../errors'
import type { Exchange, HostFacts } from '../record/exchange'
import { plainAddress } from '../record/url'
import { trustedHops } from './lower/internals'

/** `lacks` hears where the client cannot be known. */
export function clientByTrustProxy (root: FastifyInstance, lacks: (what: string) => void): HostFacts['clientOf'] {
  const hopsOf = trustedHops(root)
  if (hopsOf === false) return (exchange) => exchange.connection.peerAddress

  return (exchange) => {
    const { message, served, connection } = exchange
    const forwardedFor = message.headers?.['x-forwarded-for']
    if (typeof forwardedFor !== 'string') return connection.peerAddress
    if (hopsOf === undefined && served === undefined) {
      lacks('trustProxy cannot be asked about a request that reaches no route, so its client is "-"')
      return undefined
    }
    try {
      return lastAddress(exchange, hopsOf?.(forwardedFor, connection.rawPeerAddress) ?? served?.request.ips ?? [])
    } catch (error) {
      exchange.host.report(new ApacheLogError('CALLBACK', 'trustProxy', `threw: ${reasonOf(error)}`, error))
      return connection.peerAddress
    }
  }
}

/** The last trusted hop that is an address: other text in X-Forwarded-For could pose as further fields. */
function lastAddress (exchange: Exchange, hops: Array<string | undefined>): string | undefined {
  let address = exchange.connection.peerAddress
  for (const hop of hops.slice(1)) {
    if (isIP(hop ?? '') === 0) break
    address = plainAddress(hop)
  }
  return address
}
