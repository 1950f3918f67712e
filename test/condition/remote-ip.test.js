'use strict'

const assert = require('node:assert/strict')
const { writeFileSync } = require('node:fs')
const { join } = require('node:path')
const { test } = require('node:test')
const apacheLog = require('../..')
const { answersOk, linesOf, serve, startupError, temporaryFolder } = require('../support/server')

/** `expected` gives the line for each value of the header. */
async function assertLines(t, log, header, expected) {
  const server = await serve(t, { format: '%a', ...log })
  for (const value of Object.keys(expected)) await server.get('/', `${header}: ${value}`)
  const lines = await server.lines()
  assert.deepEqual(
    Object.fromEntries(Object.keys(expected).map((value, index) => [value, lines[index]])),
    expected,
  )
  return server
}

const LISTS = {
  '203.0.113.9:51234': '203.0.113.9',
  '[2001:db8::7]:51234': '2001:db8::7',
  '[2001:DB8:0::7]': '2001:db8::7',
  '2001:db8::7:51234': '2001:db8::7',
  '[::ffff:203.0.113.9]:1': '203.0.113.9',
  '198.51.100.1, 203.0.113.9:1, 10.0.0.2:443': '203.0.113.9',
  '10.0.0.3,10.0.0.2': '10.0.0.3',
  '203.0.113.9, unknown, 10.0.0.2': '10.0.0.2',
  'a.test:80': '127.0.0.1',
  'fe80::1%evil.test': '127.0.0.1',
  '203.0.113.9 - -': '127.0.0.1',
}
const PROXIES = ['127.0.0.1', '10.0.0.0/8']

test('under trustProxy, a port or brackets do not hide an address', async (t) => {
  await assertLines(t, { fastify: { trustProxy: PROXIES } }, 'X-Forwarded-For', LISTS)
  await assertLines(
    t,
    { fastify: { trustProxy: (address) => /^(127|10)\.[\d.]+$/.test(address) } },
    'X-Forwarded-For',
    LISTS,
  )
})

test('remoteIp reads a list from the right, past listed hops', async (t) => {
  await assertLines(
    t,
    { options: { remoteIp: { header: 'X-Forwarded-For', trustedProxies: PROXIES } } },
    'x-forwarded-for',
    LISTS,
  )
})

test("remoteIp reads RFC 7239's Forwarded, whatever a client put in it", async (t) => {
  await assertLines(
    t,
    { options: { remoteIp: { header: 'Forwarded', trustedProxies: PROXIES } } },
    'Forwarded',
    {
      'proto=https;For=203.0.113.9;by=10.0.0.1': '203.0.113.9',
      'for="[2001:db8::7]:_hidden", for=10.0.0.2': '2001:db8::7',
      'for="198.51.100.1, for=203.0.113.9': '203.0.113.9',
      'for=203.0.113.9;host="a,for=198.51.100.1;b=\\""': '203.0.113.9',
      'for=198.51.100.1, proto=https': '127.0.0.1',
      'for=198.51.100.1, for=_secret': '127.0.0.1',
    },
  )
})

test('remoteIp counts only from a listed peer, and goes before trustProxy', async (t) => {
  const headers = { 'x-forwarded-for': '198.51.100.1', 'x-real-ip': '203.0.113.9' }
  const requests = ['10.0.0.2', '192.0.2.1'].map((remoteAddress) => ({
    url: '/',
    headers,
    remoteAddress,
  }))
  const by = (header) =>
    linesOf(
      t,
      {
        format: '%a',
        fastify: { trustProxy: true },
        options: { remoteIp: { header, trustedProxies: PROXIES } },
      },
      requests,
    )
  assert.deepEqual(await by('X-Real-IP'), ['203.0.113.9', '198.51.100.1'])
  assert.deepEqual(await by('X-Forwarded-For'), ['198.51.100.1', '192.0.2.1'])
})

test('remoteIp reaches contexts, rules, expr and redaction, but not the request', async (t) => {
  const options = { remoteIp: { header: 'X-Client', trustedProxies: PROXIES } }
  const server = await serve(
    t,
    { format: '%h %{seen}e %{X-Client}i', expr: "-R '203.0.113.9'", redact: { ip: true }, options },
    (app) => {
      app.register(async (inner) => {
        inner.register(apacheLog, {
          setEnvIf: { attribute: 'Remote_Addr', pattern: '\\.9$', set: 'seen' },
        })
        inner.get('/', async (request) => request.ip)
      })
    },
  )
  assert.match(await server.get('/', 'X-Client: 203.0.113.9'), /127\.0\.0\.1$/)
  assert.deepEqual(await server.lines(), ['203.0.113.0 1 203.0.113.0'])
})

test('the header of a request that Node refuses does not count', async (t) => {
  const server = await serve(t, {
    format: '%a %>s',
    options: { remoteIp: { header: 'X-Real-IP', trustedProxies: PROXIES } },
  })
  await server.get('/', 'X-Real-IP: 198.51.100.1', 'no header')
  assert.deepEqual(await server.lines(), ['127.0.0.1 400'])
})

test('a proxy that is no subnet fails at start-up', async () => {
  const { message } = await startupError({
    remoteIp: { header: 'A', trustedProxies: ['::1', 'proxy.test'] },
  })
  assert.match(message, /remoteIp\.trustedProxies\[1\]: "proxy.test" is no address/)
})

// The lines are those of Apache 2.4.72.
const format = '%a|%{X-Forwarded-For}i|%{remoteip-proxy-ip-list}n|%{X-By}i'
const header = 'RemoteIPHeader X-Forwarded-For\nRemoteIPProxiesHeader X-By\n'

test('RemoteIPHeader with internal and trusted proxies, from lines and from lists', async (t) => {
  const serverRoot = temporaryFolder()
  writeFileSync(join(serverRoot, 'inside'), '# ours\r\nlocalhost   10 # all of it\r\n')
  writeFileSync(join(serverRoot, 'outside'), '192.0.2.0/24')
  for (const lists of [
    'RemoteIPInternalProxy 127.0.0.1 10\nRemoteIPTrustedProxy 192.0.2.0/24',
    'RemoteIPInternalProxyList inside\nRemoteIPTrustedProxyList outside',
  ]) {
    const server = await assertLines(
      t,
      { format, options: { serverRoot, config: header + lists } },
      'X-Forwarded-For',
      {
        '203.0.113.9, 10.0.0.2': '203.0.113.9|-|-|-',
        '203.0.113.9, 192.0.2.8, 192.0.2.7':
          '203.0.113.9|-|192.0.2.7, 192.0.2.8|192.0.2.7, 192.0.2.8',
        '203.0.113.9, 10.0.0.2, 192.0.2.7': '192.0.2.7|203.0.113.9, 10.0.0.2|-|-',
        'a,b , 192.168.1.1': '192.168.1.1|a,b |-|-',
        '::ffff:203.0.113.9': '203.0.113.9|-|-|-',
        '203.0.113.9:80': '127.0.0.1|203.0.113.9:80|-|-',
      },
    )
    assert.deepEqual(server.errors.items, [])
  }
})

test('RemoteIPHeader with no list trusts every peer, but for public addresses only', async (t) => {
  await assertLines(
    t,
    { format: '%a %{remoteip-proxy-ip-list}n', options: { config: header } },
    'X-Forwarded-For',
    {
      '203.0.113.9, 192.0.2.7': '203.0.113.9 127.0.0.1, 192.0.2.7',
      '203.0.113.9, 10.0.0.2': '127.0.0.1 -',
      'fe80::1': '127.0.0.1 -',
    },
  )
})

for (const line of [
  'RemoteIPTrustedProxy proxy.test',
  'RemoteIPTrustedProxyList missing',
  'RemoteIPInternalProxy',
]) {
  test(`${line} is warned of, and does not make every peer trusted`, async (t) => {
    const server = await assertLines(t, { options: { config: header + line } }, 'X-Forwarded-For', {
      '203.0.113.9': '127.0.0.1',
    })
    assert.match(server.errors.items.join(), /^[^\n]*FST_APACHE_LOG_IGNORED: config:3: /)
  })
}

test("a virtual host's proxies add to the main server's, and the client's port is 0", async (t) => {
  const config =
    `${header}RemoteIPInternalProxy 127.0.0.1\n` +
    '<VirtualHost *>\nRemoteIPInternalProxy 10\n</VirtualHost>'
  const request = { url: '/', headers: { 'x-forwarded-for': '203.0.113.9, 10.0.0.2' } }
  assert.deepEqual(
    await linesOf(t, { format: '%a %{remote}p', options: { config } }, request, answersOk),
    ['203.0.113.9 0'],
  )
})

test('a proxy may be listed as Node prints a peer, in every option that takes a subnet', async (t) => {
  const request = {
    url: '/',
    remoteAddress: '10.0.0.2',
    headers: { 'x-forwarded-for': '203.0.113.9' },
  }
  for (const proxy of ['::ffff:10.0.0.2', '::ffff:a00:0/104']) {
    const remoteIp = { header: 'X-Forwarded-For', trustedProxies: [proxy] }
    for (const options of [{ remoteIp }, { config: `${header}RemoteIPInternalProxy ${proxy}` }]) {
      assert.deepEqual(await linesOf(t, { format: '%a', options }, request), ['203.0.113.9'])
    }
    assert.deepEqual(await linesOf(t, { format: '%a', expr: `-R '${proxy}'` }, [request, '/']), [
      '10.0.0.2',
    ])
  }
})
