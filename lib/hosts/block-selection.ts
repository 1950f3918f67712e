// Selects the <VirtualHost> block for a request as Apache does: first by the local address and
// port, and then by the host name that the client asked for.

import { parseAddress, type Address } from '../address/ip'
import { compileSubnet, type SubnetMatcher } from '../address/subnet'
import { compileWildcard } from '../text/wildcard'
import type { Exchange, VirtualHostInfo } from '../exchange/exchange'
import type { BlockAddress, VirtualHostBlock } from './declaration'

/** The requests that one <VirtualHost> block accepts. */
export interface BlockMatcher {
  addresses: AddressMatcher[]
  /** The ServerName and the aliases without a wildcard, in lower case. */
  exactNames: string[]
  wildcardNames: Array<(name: string) => boolean>
}

export interface AddressMatcher {
  /** As the block names it, for messages. */
  address: string | undefined
  /** Undefined matches any address. */
  matchesAddress: SubnetMatcher | undefined
  /** Undefined matches any port. */
  port: number | undefined
}

interface Candidate {
  matcher: BlockMatcher
}

type NameLookup<T> = (name: string | undefined) => T | undefined

export function compileBlockMatcher(
  { addresses, aliases }: VirtualHostBlock,
  serverName: string,
  mainPort: VirtualHostInfo['port'],
): BlockMatcher {
  const exactAliases = aliases.filter((alias) => !hasWildcard(alias))
  return {
    addresses: addresses.map((address) => compileAddress(address, mainPort)),
    exactNames: [serverName, ...exactAliases].map((name) => name.toLowerCase()),
    wildcardNames: aliases
      .filter(hasWildcard)
      .map((alias) => compileWildcard(alias, { ignoreCase: true })),
  }
}

/** Whether the alias contains `*`, `?`, `[` or a backslash. */
function hasWildcard(alias: string): boolean {
  return /[*?[\\]/.test(alias)
}

function compileAddress(
  { address, port }: BlockAddress,
  mainPort: VirtualHostInfo['port'],
): AddressMatcher {
  const matchesAddress = address === undefined ? undefined : compileSubnet(address)
  if (port !== 'main') return { address, matchesAddress, port }
  // If the main server's ServerName has no port either, every port matches.
  return { address, matchesAddress, port: typeof mainPort === 'number' ? mainPort : undefined }
}

/**
 * Returns a function that selects the block for a request. That function returns undefined if no
 * block matches the local address and port.
 * If `virtualHostPort` is set, it is used in place of the port that the request arrived on.
 */
export function createBlockSelector<T extends Candidate>(
  blocks: T[],
  virtualHostPort: number | undefined,
): (exchange: Exchange) => T | undefined {
  // An app has few local addresses, so the blocks for each address and port are cached.
  const lookups = new Map<string, NameLookup<T>>()
  return (exchange) => {
    const { localAddress, localPort } = exchange.connection
    const key = `${localAddress} ${localPort}`
    let findByName = lookups.get(key)
    if (findByName === undefined) {
      const port = virtualHostPort ?? localPort
      findByName = createNameLookup(
        bestAddressMatches(blocks, parseAddress(localAddress ?? ''), port),
      )
      lookups.set(key, findByName)
    }
    return findByName(requestedName(exchange))
  }
}

function requestedName(exchange: Exchange): string | undefined {
  // Apache does not read the host name of a request that it cannot parse.
  if (exchange.rawRequest.refusedLine !== undefined) return undefined
  return exchange.host?.name
}

const NO_MATCH = 0

/** The blocks that match the address and port most specifically, in their original order. */
function bestAddressMatches<T extends Candidate>(
  blocks: T[],
  address: Address,
  port: number | undefined,
): T[] {
  const scores = blocks.map(({ matcher }) =>
    highest(matcher.addresses.map((each) => specificity(each, address, port))),
  )
  const bestScore = highest(scores)
  if (bestScore === NO_MATCH) return []
  return blocks.filter((_, index) => scores[index] === bestScore)
}

function highest(scores: number[]): number {
  return scores.reduce((a, b) => Math.max(a, b), NO_MATCH)
}

/** From best to worst: `address:port`, `address:*`, `*:port`, `*:*`. */
function specificity(matcher: AddressMatcher, address: Address, port: number | undefined): number {
  let score = 1
  if (matcher.matchesAddress !== undefined) {
    if (!matcher.matchesAddress(address)) return NO_MATCH
    score += 2
  }
  if (matcher.port !== undefined) {
    if (matcher.port !== port) return NO_MATCH
    score += 1
  }
  return score
}

/** The first block that matches the name wins. If no block matches, the first block is used. */
function createNameLookup<T extends Candidate>(blocks: T[]): NameLookup<T> {
  const indexByName = new Map<string, number>()
  const wildcards: Array<{ matches: (name: string) => boolean; index: number }> = []
  for (const [index, { matcher }] of blocks.entries()) {
    for (const name of matcher.exactNames) {
      if (!indexByName.has(name)) indexByName.set(name, index)
    }
    for (const matches of matcher.wildcardNames) wildcards.push({ matches, index })
  }

  const [defaultBlock] = blocks
  return (name) => {
    if (name === undefined) return defaultBlock
    const exactIndex = indexByName.get(name) ?? Infinity
    // A wildcard wins over an exact name only if its block comes first.
    const wildcard = wildcards.find(({ matches, index }) => index < exactIndex && matches(name))
    const matchIndex = wildcard?.index ?? exactIndex
    return matchIndex === Infinity ? defaultBlock : blocks[matchIndex]
  }
}
