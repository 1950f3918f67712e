// Warns if no <VirtualHost> block with logs is for an address and port on which the app listens.

import { networkInterfaces } from 'node:os'
import { ANY_ADDRESS, parseAddress } from '../address/ip'
import { ApacheLogError } from '../errors/errors'
import { tryOrUndefined } from '../errors/try'
import type { AddressMatcher } from './block-selection'

/** Where an app can be reached. Both lists are empty for a Unix socket. */
export interface Endpoints {
  ports: number[]
  /** `ANY_ADDRESS` and `::` stand for every address of this machine. */
  addresses: string[]
}

/** `matchers` are the addresses of all the blocks, and `where` names the first block. */
export function unreachableBlocksWarning(
  matchers: AddressMatcher[],
  where: string,
  { ports, addresses }: Endpoints,
): ApacheLogError | undefined {
  const hasPort = ({ port }: AddressMatcher): boolean => port === undefined || ports.includes(port)
  const onAppAddress = matchers.filter((matcher) => hasAddress(matcher, addresses))
  if (onAppAddress.some(hasPort)) return undefined

  const problems: string[] = []
  const fixes: string[] = []
  if (onAppAddress.length === 0) {
    problems.push(
      `are for the address ${listOf(matchers.map(({ address }) => address))}, on which the app does not listen`,
    )
    fixes.push('Write * in place of the address.')
  }
  // Only the port of a block that has the right address is worth advising.
  const candidates = onAppAddress.length === 0 ? matchers : onAppAddress
  if (!candidates.some(hasPort)) {
    const appPorts = ports.length > 0 ? `port ${listOf(ports)}` : 'no TCP port'
    problems.push(
      `are for port ${listOf(candidates.map(({ port }) => port))}, but the app is on ${appPorts}`,
    )
    fixes.push(
      `Set virtualHostPort: ${candidates[0]?.port} to treat requests as if they arrived on that port.`,
    )
  }
  const problem = `the <VirtualHost> blocks with logs ${problems.join(', and ')}, so those logs will stay empty.`
  return new ApacheLogError('UNUSED', where, `${problem} ${fixes.join(' ')}`)
}

const listOf = (items: unknown[]): string => [...new Set(items)].join(' and ')

function hasAddress(
  { address = '', matchesAddress }: AddressMatcher,
  listening: string[],
): boolean {
  if (matchesAddress === undefined) return true
  return listening.some((each) => {
    if (each !== ANY_ADDRESS && each !== '::') return matchesAddress(parseAddress(each))
    // The interfaces list only 127.0.0.1, although the whole subnet is local.
    return address.startsWith('127.') || machineAddresses().map(parseAddress).some(matchesAddress)
  })
}

function machineAddresses(): string[] {
  // Some sandboxes do not allow this call.
  const interfaces = Object.values(tryOrUndefined(networkInterfaces) ?? {})
  return interfaces.flatMap((list = []) => list.map(({ address }) => address))
}
