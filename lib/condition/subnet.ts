// Subnets, in the spellings that Apache takes: 10.1, 10.1.0.0/16, 10.1.0.0/255.255.0.0, 2001:db8::/32.

import { BlockList, isIP, isIPv4 } from 'node:net'

export function compileSubnet (text: string): ((address: string) => boolean) | undefined {
  let [network = '', mask, ...rest] = text.split('/')
  if (mask === undefined && /^\d+(\.\d+){0,2}\.?$/.test(network)) {
    const octets = network.split('.').filter(Boolean)
    network = [...octets, 0, 0, 0].slice(0, 4).join('.')
    mask = String(octets.length * 8)
  }
  const family = isIP(network)
  const most = family === 4 ? 32 : 128
  const bits = mask === undefined ? most : prefixLength(mask)
  if (family === 0 || rest.length > 0 || !(bits <= most)) return undefined

  const subnet = new BlockList()
  subnet.addSubnet(network, bits, family === 4 ? 'ipv4' : 'ipv6')
  return (address) => {
    const given = isIP(address)
    return given >= family && subnet.check(address, given === 4 ? 'ipv4' : 'ipv6')
  }
}

function prefixLength (mask: string): number {
  if (!isIPv4(mask)) return /^\d+$/.test(mask) ? Number(mask) : NaN
  const binary = mask.split('.').map((octet) => Number(octet).toString(2).padStart(8, '0')).join('')
  return /^(1*)0*$/.exec(binary)?.[1]!.length ?? NaN
}
