// Parses and formats IP addresses, as sockets and proxies write them.

import type { Bytes } from '../text/bytes'

/** An address is parsed once, and then passed on in this form. */
export interface Address {
  /** An adapter may report a peer whose text is not an IP address. */
  readonly text: string
  /** The IPv4 address as a number, also if it is mapped into IPv6. Otherwise -1. */
  readonly ipv4: number
  /** The eight groups of an IPv6 address. */
  readonly ipv6: readonly number[] | undefined
}

/** A server that listens on this address listens on all of the machine's. */
export const ANY_ADDRESS = '0.0.0.0'

/** Stands for the peer of a Unix socket, which has no address. It is never logged. */
export const UNIX_PEER: Address = { text: 'unix', ipv4: -1, ipv6: undefined }

const DOT = 0x2e
const ZERO = 0x30
const NINE = 0x39

const IPV4_MAPPED_PREFIX = '::ffff:'
/** The characters of an IPv6 address, optionally followed by a zone such as `%eth0`. */
const IPV6_WITH_ZONE = /^(?<address>[\da-f:.]{2,45})(?:%[\w.:-]+)?$/i
const IPV6_GROUP = /^[\da-f]{1,4}$/i

/**
 * Returns an IPv4 address as a number, or -1 for any other text. This runs for every request
 * behind a proxy, so it reads the characters directly.
 */
export function ipv4Number(text: string): number {
  let address = 0
  let octet = -1 // Until the octet's first digit is read.
  let dots = 0
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i)
    if (code === DOT && octet >= 0) {
      address = address * 256 + octet
      octet = -1
      dots++
      continue
    }
    const isDigit = code >= ZERO && code <= NINE
    const followsLeadingZero = octet === 0
    if (!isDigit || followsLeadingZero) return -1
    octet = Math.max(octet, 0) * 10 + (code - ZERO)
    if (octet > 255) return -1
  }
  return dots === 3 && octet >= 0 ? address * 256 + octet : -1
}

export function ipv4Text(address: number): string {
  return `${address >>> 24}.${(address >>> 16) & 255}.${(address >>> 8) & 255}.${address & 255}`
}

/**
 * Returns the eight 16-bit groups of an IPv6 address, or undefined for any other text.
 * `net.isIPv6()` is avoided because its first call takes milliseconds.
 */
export function ipv6Groups(text: string): number[] | undefined {
  const address = IPV6_WITH_ZONE.exec(text)?.groups?.address
  if (address === undefined) return undefined
  const [beforeGap = '', afterGap, ...moreGaps] = address.split('::')
  if (moreGaps.length > 0) return undefined

  const hasGap = afterGap !== undefined
  const leading = parseGroups(beforeGap, !hasGap)
  const trailing = parseGroups(afterGap ?? '', true)
  const omitted = 8 - leading.length - trailing.length
  const hasValidLength = hasGap ? omitted >= 1 : omitted === 0
  if (!hasValidLength) return undefined

  const groups = leading.concat(Array<number>(omitted).fill(0), trailing)
  return groups.includes(NaN) ? undefined : groups
}

/** An invalid group becomes NaN. The last two groups of an address may be written as IPv4. */
function parseGroups(text: string, endsAddress: boolean): number[] {
  const parts = text === '' ? [] : text.split(':')
  const groups = parts.map((part) => (IPV6_GROUP.test(part) ? parseInt(part, 16) : NaN))
  const ipv4 = endsAddress ? ipv4Number(parts.at(-1) ?? '') : -1
  if (ipv4 >= 0) groups.splice(-1, 1, ipv4 >>> 16, ipv4 & 0xffff)
  return groups
}

/** Uses the short form of RFC 5952, where `::` replaces the longest run of two or more zeros. */
export function ipv6Text(groups: readonly number[]): string {
  const { start, length } = longestZeroRun(groups)
  if (length < 2) return joinGroups(groups)
  return `${joinGroups(groups.slice(0, start))}::${joinGroups(groups.slice(start + length))}`
}

function joinGroups(groups: readonly number[]): string {
  return groups.map((group) => group.toString(16)).join(':')
}

/** If several runs have the same length, the first one wins. */
function longestZeroRun(groups: readonly number[]): { start: number; length: number } {
  let start = 0
  let length = 0
  let currentLength = 0
  for (let index = 0; index < groups.length; index++) {
    currentLength = groups[index] === 0 ? currentLength + 1 : 0
    if (currentLength > length) {
      start = index + 1 - currentLength
      length = currentLength
    }
  }
  return { start, length }
}

/** Returns the IPv4 address inside an IPv4-mapped address such as `::ffff:10.0.0.1`, or else -1. */
function mappedIPv4(groups: number[]): number {
  const isMapped = groups[5] === 0xffff && groups.slice(0, 5).every((group) => group === 0)
  if (!isMapped) return -1
  const [high = 0, low = 0] = groups.slice(6)
  return high * 0x10000 + low
}

/** Removes the `::ffff:` that a dual-stack socket puts in front of an IPv4 address. */
export function stripIPv4Prefix(address: string | undefined): string | undefined {
  if (address?.startsWith(IPV4_MAPPED_PREFIX) && address.includes('.')) {
    return address.slice(IPV4_MAPPED_PREFIX.length)
  }
  return address
}

export function parseAddress(text: string): Address {
  const ipv4 = ipv4Number(text)
  if (ipv4 >= 0) return { text, ipv4, ipv6: undefined }
  const ipv6 = ipv6Groups(text)
  return { text, ipv4: ipv6 === undefined ? -1 : mappedIPv4(ipv6), ipv6 }
}

export const isIp = ({ ipv4, ipv6 }: Address): boolean => ipv4 >= 0 || ipv6 !== undefined

/** Returns the address in its canonical form, or undefined if the text is not just an address. */
export function parseCanonicalAddress(text: Bytes): Address | undefined {
  const address = parseAddress(text)
  const { ipv4, ipv6 } = address
  if (ipv6 === undefined) return ipv4 >= 0 ? address : undefined
  const hasZone = text.includes('%')
  if (hasZone) return undefined
  return ipv4 >= 0
    ? { text: ipv4Text(ipv4), ipv4, ipv6: undefined }
    : { text: ipv6Text(ipv6), ipv4, ipv6 }
}

/** Removes a zone such as `%eth0`. */
export function withoutZone(address: Address): Address {
  const zoneStart = address.ipv6 === undefined ? -1 : address.text.indexOf('%')
  return zoneStart < 0 ? address : { ...address, text: address.text.slice(0, zoneStart) }
}
