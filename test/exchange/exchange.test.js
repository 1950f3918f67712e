'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const { parseAddress } = require('../../dist/address/ip')
const { compileExpression } = require('../../dist/condition/expression')
const { compileFormat } = require('../../dist/format/line/compile-line')
const { DIRECTIVES } = require('../../dist/format/directives')
const { Exchange } = require('../../dist/exchange/exchange')

test('a format and a condition run on a record written by hand, with no server', () => {
  const exchange = new Exchange(
    { peer: parseAddress('192.0.2.1') },
    { method: 'GET', url: '/a?b', httpVersion: '1.1', rawHeaders: ['Referer', 'there'] },
  )
  exchange.virtualHost = {
    name: 'a.test',
    resolveClient: ({ connection }) => connection.peer,
  }
  exchange.outcome = { status: 404, connectionStatus: '+', bodyBytes: 3 }
  const format = compileFormat({ value: '%v %h "%r" %>s %b %O %{Referer}i' }, DIRECTIVES, {})
  assert.equal(format(exchange), 'a.test 192.0.2.1 "GET /a?b HTTP/1.1" 404 3 - there\n')
  assert.ok(compileExpression({ value: "%{REQUEST_STATUS} -eq 404 && -R '192.0.2'" }, {})(exchange))
})

test("the client's address is resolved once, and again for another host", () => {
  const exchange = new Exchange({}, { url: '/' })
  let calls = 0
  const host = () => ({ resolveClient: () => parseAddress(`192.0.2.${++calls}`) })
  exchange.virtualHost = host()
  assert.deepEqual([exchange.clientAddress, exchange.clientAddress], ['192.0.2.1', '192.0.2.1'])
  exchange.virtualHost = host()
  assert.equal(exchange.clientAddress, '192.0.2.2')
  exchange.byRemoteIpHeader = { client: parseAddress('192.0.2.9'), headers: new Map() }
  assert.equal(exchange.clientAddress, '192.0.2.9')
})
