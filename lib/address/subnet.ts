// Subnets in the forms that Apache accepts: 10.1, 10.1.0.0/16, 10.1.0.0/255.255.0.0, 2001:db8::/32.
// An IPv4 subnet may also be written as Node prints a peer: ::ffff:10.1.0.0/112.

import { ipv4Number, parseAddress, type Address } from './ip'

export type SubnetMatcher = (address: Address) => boolean

/** `end` is the first address after the subnet. */
type IPv4Subnet = { family: 4; first: number; end: number }
type IPv6Subnet = { family: 6; groups: readonly number[]; prefixLength: number }

/** One to three octets, such as `10.1`. */
const PARTIAL_IPV4 = /^\d+(\.\d+){0,2}\.?$/

/** The length of the `::ffff:` in front of a mapped IPv4 address. */
const MAPPED_PREFIX_BITS = 96

export const isSubnet = (text: string): boolean => parseSubnet(text) !== undefined

/** Returns undefined if the text is not a subnet. */
export function compileSubnet(text: string): SubnetMatcher | undefined {
  return isSubnet(text) ? compileSubnets([text]) : undefined
}

/** Tests whether an address is in any of the subnets. */
export function compileSubnets(texts: readonly string[]): SubnetMatcher {
  const subnets = texts.flatMap((text) => parseSubnet(text) ?? [])
  const ipv4Subnets = subnets.filter((subnet) => subnet.family === 4)
  const ipv6Subnets = subnets.filter((subnet) => subnet.family === 6)

  function containsIPv4(address: number): boolean {
    for (const { first, end } of ipv4Subnets) {
      if (address >= first && address < end) return true
    }
    return false
  }

  return ({ ipv4, ipv6 }) =>
    containsIPv4(ipv4) ||
    (ipv6 !== undefined && ipv6Subnets.some((each) => containsIPv6(each, ipv6)))
}

function containsIPv6({ groups, prefixLength }: IPv6Subnet, address: readonly number[]): boolean {
  return groups.every((group, index) => {
    const bitsAfterPrefix = (index + 1) * 16 - prefixLength
    const ignoredBits = Math.min(16, Math.max(0, bitsAfterPrefix))
    const difference = group ^ (address[index] ?? 0)
    return difference >> ignoredBits === 0
  })
}

function parseSubnet(text: string): IPv4Subnet | IPv6Subnet | undefined {
  const fullText = PARTIAL_IPV4.test(text) ? completeIPv4(text) : text
  const [address = '', mask, ...extra] = fullText.split('/')
  const { ipv4, ipv6 } = parseAddress(address)
  const addressBits = ipv6 === undefined ? 32 : 128
  const prefixLength = mask === undefined ? addressBits : parseMask(mask)
  if (extra.length > 0 || prefixLength === undefined || prefixLength > addressBits) return undefined

  // A mapped address can have the prefix length of either family: /104 and /8 mean the same.
  const ipv4Length =
    prefixLength >= MAPPED_PREFIX_BITS ? prefixLength - MAPPED_PREFIX_BITS : prefixLength
  if (ipv4 >= 0 && ipv4Length <= 32) {
    const size = 2 ** (32 - ipv4Length)
    const first = ipv4 - (ipv4 % size)
    return { family: 4, first, end: first + size }
  }
  return ipv6 && { family: 6, groups: ipv6, prefixLength }
}

/** Turns `10.1` into `10.1.0.0/16`. */
function completeIPv4(partial: string): string {
  const octets = partial.split('.').filter(Boolean)
  const address = [...octets, 0, 0, 0].slice(0, 4).join('.')
  return `${address}/${octets.length * 8}`
}

/** Returns the prefix length for a mask such as `16` or `255.255.0.0`. */
function parseMask(mask: string): number | undefined {
  if (/^\d+$/.test(mask)) return Number(mask)
  const number = ipv4Number(mask)
  if (number < 0) return undefined
  const bits = number.toString(2).padStart(32, '0')
  return /^(1*)0*$/.exec(bits)?.[1]?.length
}
