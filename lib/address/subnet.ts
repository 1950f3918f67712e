// Subnets in the forms that Apache accepts: 10.1, 10.1.0.0/16, 10.1.0.0/255.255.0.0, 2001:db8::/32.

import { ipv4Number, ipv6Groups, mappedIPv4 } from './ip'

export type SubnetMatcher = (address: string) => boolean

/** `end` is the first address after the subnet. */
type IPv4Subnet = { family: 4; first: number; end: number }
type IPv6Subnet = { family: 6; groups: number[]; prefixLength: number }

/** One to three octets, such as `10.1`. */
const PARTIAL_IPV4 = /^\d+(\.\d+){0,2}\.?$/

export const isSubnet = (text: string): boolean => parseSubnet(text) !== undefined

/** Returns undefined if the text is not a subnet. */
export function compileSubnet(text: string): SubnetMatcher | undefined {
  return isSubnet(text) ? compileSubnets([text]) : undefined
}

/** Tests whether an address is in any of the subnets. The address is parsed only once. */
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

  return (address) => {
    const number = ipv4Number(address)
    if (number >= 0) return containsIPv4(number)
    const groups = ipv6Groups(address)
    if (groups === undefined) return false
    if (containsIPv4(mappedIPv4(groups))) return true
    return ipv6Subnets.some((subnet) => containsIPv6(subnet, groups))
  }
}

function containsIPv6({ groups, prefixLength }: IPv6Subnet, address: number[]): boolean {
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
  const number = ipv4Number(address)
  const addressBits = number >= 0 ? 32 : 128
  const prefixLength = mask === undefined ? addressBits : parseMask(mask)
  if (extra.length > 0 || prefixLength === undefined || prefixLength > addressBits) return undefined

  if (number >= 0) {
    const size = 2 ** (32 - prefixLength)
    const first = number - (number % size)
    return { family: 4, first, end: first + size }
  }
  const groups = ipv6Groups(address)
  return groups && { family: 6, groups, prefixLength }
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
