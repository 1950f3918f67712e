// Masks the low bits of an IP address, or of every IP address in a text.

import { ipv4Text, ipv6Text, isIp, parseAddress, type Address } from './ip'
import type { Bytes } from '../text/bytes'

const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|[01]?\d?\d)`
const IPV4 = String.raw`${OCTET}(?:\.${OCTET}){3}(?!\d)`
const GROUP = String.raw`[\da-f]{1,4}`
const FULL_IPV6 = `(?:${GROUP}:){6}(?:${IPV4}|${GROUP}:${GROUP})`
const GROUPS = `${GROUP}(?::${GROUP}){0,6}`
const SHORT_IPV6 = `(?:${GROUPS})?::(?:(?:${GROUP}:){0,5}${IPV4}|${GROUPS})?`
const IPV6 = String.raw`(?:${FULL_IPV6}|${SHORT_IPV6})(?![\da-f])`

/**
 * With a fifth number, the text is a version or an OID, such as 1.3.6.1.4.1. But a fifth number
 * with four or more digits is a client's port, as tcpdump writes it.
 */
const ANY_IPV4 = new RegExp(String.raw`(?<!\d|\d\.)${IPV4}(?!\.\d{1,3}(?!\d))`, 'g')
const ANY_IPV6 = new RegExp(String.raw`(?<![\da-f])${IPV6}`, 'gi')
/**
 * An IPv6 address in a range that is in use: public addresses start with 2 or 3, and private ones
 * with f. This shows where the address starts in text such as `user:42:2001:db8::1`.
 */
const ASSIGNED_IPV6 = new RegExp(String.raw`(?<!\d)(?=[23f][\da-f]{3}:)${IPV6}`, 'gi')
const WORD = /[\w:.]{3,}/g
/** Ten or more pairs such as `ab:` are a fingerprint or a hash, not an address. */
const HEX_PAIRS = /(?:[\da-f]{2}:){10}/i

/** Text without a digit is more likely a name, as in `Cache::add`. */
const DIGIT = /\d/
const MAX_CACHED_WORDS = 4096
/** In V8, a longer substring refers to the text that it came from, and keeps it all in memory. */
const MAX_CACHED_LENGTH = 12

export interface AddressMask {
  address: (address: Address) => Bytes
  inText: (text: Bytes) => Bytes
}

/** `v4Bits` and `v6Bits` are the numbers of leading bits to keep. */
export function addressMask(v4Bits: number, v6Bits: number): AddressMask {
  const blockSize = 2 ** (32 - v4Bits)
  const maskIPv4 = (address: number): string => ipv4Text(address - (address % blockSize))

  function maskDotted(text: Bytes): Bytes {
    // Unlike ipv4Number(), this accepts leading zeros.
    return maskIPv4(text.split('.').reduce((address, octet) => address * 256 + Number(octet), 0))
  }

  function maskGroup(group: number, index: number): number {
    const droppedBits = Math.min(16, Math.max(0, (index + 1) * 16 - v6Bits))
    return (group >> droppedBits) << droppedBits
  }

  function maskAddress({ text, ipv4, ipv6 }: Address): Bytes {
    if (ipv6 !== undefined) {
      return ipv4 >= 0 ? `::ffff:${maskIPv4(ipv4)}` : ipv6Text(ipv6.map(maskGroup))
    }
    // For the default of 24 bits, replacing the last octet is faster than formatting a number.
    return v4Bits === 24 ? `${text.slice(0, text.lastIndexOf('.'))}.0` : maskIPv4(ipv4)
  }

  function maskIPv6(text: Bytes): Bytes {
    if (!DIGIT.test(text)) return text
    const address = parseAddress(text)
    if (isIp(address)) return maskAddress(address)
    // Adjacent text, such as a port, made too many groups. To be safe, drop everything after `::`.
    const leadingGroups = parseAddress(text.slice(0, text.indexOf('::') + 2))
    return isIp(leadingGroups) ? maskAddress(leadingGroups) : text
  }

  function maskWord(word: Bytes): Bytes {
    const address = parseAddress(word)
    if (isIp(address)) return DIGIT.test(word) ? maskAddress(address) : word
    if (word.search(ASSIGNED_IPV6) >= 0) return word.replace(ASSIGNED_IPV6, maskIPv6)
    return HEX_PAIRS.test(word) ? word : word.replace(ANY_IPV6, maskIPv6)
  }

  // A client can fill a header with thousands of short addresses such as `1::`. Parsing is slow, and
  // several fields of a line can repeat that header.
  const maskedWords = new Map<Bytes, Bytes>()
  function maskWordCached(word: Bytes): Bytes {
    if (!word.includes(':')) return word
    const known = maskedWords.get(word)
    if (known !== undefined) return known
    if (maskedWords.size === MAX_CACHED_WORDS) maskedWords.clear()
    const masked = maskWord(word)
    if (word.length <= MAX_CACHED_LENGTH) maskedWords.set(word, masked)
    return masked
  }

  function inText(text: Bytes): Bytes {
    const withIPv6Masked = text.includes(':') ? text.replace(WORD, maskWordCached) : text
    return withIPv6Masked.replace(ANY_IPV4, maskDotted)
  }

  // The search in text keeps a zone, and finds an address inside what an adapter has reported.
  const isPlain = (address: Address): boolean => isIp(address) && !address.text.includes('%')
  return { address: (each) => (isPlain(each) ? maskAddress(each) : inText(each.text)), inText }
}
