// Chooses among <VirtualHost> blocks as Apache does: by address and port first, then by name.

import { compileSubnet } from '../condition/subnet'
import { compileWildcard } from '../condition/wildcard'
import type { Exchange, HostFacts } from '../record/exchange'
import { splitHost } from '../record/url'
import type { VirtualHostBlock } from './declaration'

export interface Selector {
  /** How closely an address of the block fits the listener: 0 is not at all. */
  fit: (address: string | undefined, port: number | undefined) => number
  answersTo: (name: string) => boolean
}

export function compileSelector ({ addresses, aliases }: VirtualHostBlock, serverName: string, mainPort: HostFacts['port']): Selector {
  const listeners = addresses.map(({ address, port }) => ({
    holds: address === undefined ? undefined : compileSubnet(address),
    port: port !== 'main' ? port : typeof mainPort === 'number' ? mainPort : undefined
  }))
  const name = serverName.toLowerCase()
  const patterns = aliases.map((alias) => compileWildcard(alias, true))
  return {
    fit: (localAddress = '', localPort) => listeners.reduce((best, { holds, port }) => {
      if (holds?.(localAddress) === false || (port !== undefined && port !== localPort)) return best
      return Math.max(best, 1 + (holds === undefined ? 0 : 2) + (port === undefined ? 0 : 1))
    }, 0),
    answersTo: (asked) => asked === name || patterns.some((matches) => matches(asked))
  }
}

export function chooseByName<T extends { selector: Selector }> (candidates: T[]): (exchange: Exchange) => T | undefined {
  const byListener = new Map<string, T[]>()
  return (exchange) => {
    const { localAddress, localPort } = exchange.connection
    const key = `${localAddress} ${localPort}`
    let fitting = byListener.get(key)
    if (fitting === undefined) {
      const fits = candidates.map(({ selector }) => selector.fit(localAddress, localPort))
      const best = fits.reduce((a, b) => Math.max(a, b), 1)
      byListener.set(key, fitting = candidates.filter((_, index) => fits[index] === best))
    }
    // Apache does not get as far as the name of a request that it cannot parse.
    const name = exchange.message.refusedLine === undefined ? splitHost(exchange.authority)?.name : undefined
    return fitting.find(({ selector }) => name !== undefined && selector.answersTo(name)) ?? fitting[0]
  }
}
