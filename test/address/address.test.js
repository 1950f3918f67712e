'use strict'

const { BlockList, SocketAddress, isIPv4, isIPv6 } = require('node:net')
const { test } = require('node:test')
const fc = require('fast-check')
const {
  ipv4Number,
  ipv6Groups,
  parseAddress,
  parseCanonicalAddress,
} = require('../../dist/address/ip')
const { compileSubnet } = require('../../dist/address/subnet')

test('addresses and subnets are read as Node reads them', () => {
  const options = { seed: 1, numRuns: 1000 }
  fc.assert(
    fc.property(
      fc.stringMatching(/^([0-35]{0,3}\.){2,4}[0-36a]{0,3}$/),
      (text) => ipv4Number(text) >= 0 === isIPv4(text),
    ),
    options,
  )
  const nearlyV6 = fc
    .array(fc.constantFrom('', '', '1', '1', 'aB0', 'ffff', '12345', 'g', '1.2.3.4'), {
      minLength: 2,
      maxLength: 9,
    })
    .map((parts) => parts.join(':'))
  fc.assert(
    fc.property(nearlyV6, (text) => (ipv6Groups(text) !== undefined) === isIPv6(text)),
    { seed: 1, numRuns: 20_000 },
  )
  const v6 = fc
    .array(fc.constantFrom('0', '0', '10', 'A00', 'ffff'), { minLength: 7, maxLength: 7 })
    .map((groups) => ['2001', ...groups].join(':'))
  fc.assert(
    fc.property(
      v6,
      (address) =>
        parseCanonicalAddress(address).text ===
        new SocketAddress({ address, family: 'ipv6' }).address,
    ),
    options,
  )
  for (const [family, address, most] of [
    ['ipv6', v6, 128],
    ['ipv4', fc.ipV4(), 32],
  ]) {
    fc.assert(
      fc.property(address, address, fc.nat(most), (network, other, bits) => {
        const list = new BlockList()
        list.addSubnet(network, bits, family)
        return [other, network].every(
          (one) =>
            compileSubnet(`${network}/${bits}`)(parseAddress(one)) === list.check(one, family),
        )
      }),
      options,
    )
  }
})

test('a mapped subnet contains what its IPv4 form contains', () => {
  const isSame = (network, other, bits) => {
    const subnets = [`::ffff:${network}/${bits + 96}`, `::ffff:${network}/${bits}`]
    return [network, other].every((text) => {
      const expected = compileSubnet(`${network}/${bits}`)(parseAddress(text))
      const addresses = [text, `::ffff:${text}`].map(parseAddress)
      return subnets.every((subnet) =>
        addresses.every((each) => compileSubnet(subnet)(each) === expected),
      )
    })
  }
  fc.assert(fc.property(fc.ipV4(), fc.ipV4(), fc.nat(32), isSame), { seed: 1, numRuns: 500 })
})
