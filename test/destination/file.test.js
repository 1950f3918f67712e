'use strict'

const assert = require('node:assert/strict')
const fs = require('node:fs')
const { join } = require('node:path')
const { test } = require('node:test')
const { numbered, run } = require('../support/child')
const { Collector, readLines, serve, temporaryFolder, until } = require('../support/server')

async function serveToFile(t, log) {
  const file = join(temporaryFolder(), 'logs', 'access.log')
  const server = await serve(t, { target: file, format: '%U', ...log })
  const hit = async (...urls) => {
    for (const url of urls) await server.get(url)
  }
  return {
    ...server,
    file,
    hit,
    codes: () => server.errors.items.map(({ code }) => code.replace('FST_APACHE_LOG_', '')),
  }
}

/** Moves the monotonic clock on, in place of waiting. */
function skipSecond(t) {
  const { now } = performance
  t.mock.method(performance, 'now', () => now.call(performance) + 1000)
}

test('a file is created with its folders and mode, and appended to', async (t) => {
  const umask = process.umask(0o022)
  t.after(() => process.umask(umask))
  const first = await serveToFile(t)
  await first.hit('/one')
  await first.app.close()
  const second = await serveToFile(t, { target: first.file })
  await second.hit('/two')
  assert.deepEqual(readLines(first.file), ['/one', '/two'])
  const other = await serveToFile(t, { mode: 0o600 })
  assert.deepEqual(
    [first.file, other.file].map((file) => fs.statSync(file).mode & 0o777),
    [0o640, 0o600],
  )
})

test('a descriptor is written to, and stays open', async (t) => {
  const file = join(temporaryFolder(), 'access.log')
  const fd = fs.openSync(file, 'a')
  const server = await serveToFile(t, { target: fd })
  await server.hit('/logged')
  await server.app.apacheLog.reopen()
  await server.app.close()
  fs.writeSync(fd, 'still open\n')
  fs.closeSync(fd)
  assert.deepEqual(readLines(file), ['/logged', 'still open'])
  assert.equal(server.app.apacheLog.stats()[0].target, `fd ${fd}`)
})

test('buffered lines wait for size, flush or close', async (t) => {
  const server = await serveToFile(t, {
    options: { bufferedLogs: { size: 8, flushInterval: 60_000 } },
  })
  const counts = []
  for (const step of [
    () => server.hit('/aa'),
    () => server.hit('/bb'),
    () => server.hit('/cc'),
    server.app.apacheLog.flush,
    () => server.hit('/dd'),
    () => server.app.close(),
  ]) {
    await step()
    counts.push(`${readLines(server.file).length}+${server.app.apacheLog.stats()[0].pending}`)
  }
  assert.deepEqual(counts, ['0+1', '2+0', '2+1', '3+0', '3+1', '4+0'])
})

test('buffered lines are written when flushInterval has passed', async (t) => {
  const server = await serveToFile(t, { options: { bufferedLogs: { flushInterval: 20 } } })
  await server.hit('/a')
  await until(() => readLines(server.file).length > 0)
  assert.deepEqual(readLines(server.file), ['/a'])
})

test('a maxPending below size or below one line drops nothing while the file is well', async (t) => {
  const server = await serveToFile(t, { options: { bufferedLogs: { maxPending: 5 } } })
  await server.hit('/a', '/b', '/longer')
  await server.app.close()
  assert.deepEqual(readLines(server.file), ['/a', '/b', '/longer'])
})

test('reopen() leaves earlier lines in the moved file', async (t) => {
  const server = await serveToFile(t, { options: { bufferedLogs: true } })
  await server.hit('/flushed')
  await server.app.apacheLog.flush()
  await server.hit('/old')
  fs.renameSync(server.file, `${server.file}.1`)
  skipSecond(t)
  await server.app.apacheLog.reopen()
  await server.hit('/new')
  await server.app.close()
  assert.deepEqual(
    [readLines(`${server.file}.1`), readLines(server.file)],
    [['/flushed', '/old'], ['/new']],
  )
})

const changes = {
  moved: (file) => fs.renameSync(file, `${file}.1`),
  replaced: (file) => {
    fs.renameSync(file, `${file}.1`)
    fs.writeFileSync(file, '')
  },
  'deleted with its folder': (file) => fs.rmSync(join(file, '..'), { recursive: true }),
  truncated: (file) => fs.truncateSync(file),
}
for (const [name, change] of Object.entries(changes)) {
  test(`a file that was ${name} is noticed within a second`, async (t) => {
    const server = await serveToFile(t)
    await server.hit('/old')
    change(server.file)
    skipSecond(t)
    await server.hit('/new')
    assert.deepEqual(readLines(server.file), ['/new'])
  })
}

test('a reopen that fails keeps the old file, reports once, and is tried again', async (t) => {
  const server = await serveToFile(t)
  fs.renameSync(server.file, `${server.file}.1`)
  fs.mkdirSync(server.file)
  await server.app.apacheLog.reopen()
  await server.app.apacheLog.reopen()
  await server.hit('/old')
  fs.rmdirSync(server.file)
  skipSecond(t)
  await server.hit('/new')
  assert.deepEqual(
    [readLines(`${server.file}.1`), readLines(server.file), server.codes()],
    [['/old'], ['/new'], ['ROTATE']],
  )
})

test('an onError that flushes in the middle of a write doubles no line', async (t) => {
  const server = await serveToFile(t, { options: { onError: () => server.app.apacheLog.flush() } })
  fs.renameSync(server.file, `${server.file}.1`)
  fs.mkdirSync(server.file)
  skipSecond(t)
  await server.hit('/once')
  await server.app.close()
  assert.deepEqual(readLines(`${server.file}.1`), ['/once'])
})

test('lines are written while a test mocks the timers', async (t) => {
  const server = await serveToFile(t)
  t.mock.timers.enable()
  await server.hit('/a')
  t.mock.timers.reset()
  assert.deepEqual(readLines(server.file), ['/a'])
})

/** Writes to the file take only `disk.free` more bytes, as on a full disk. */
function limitDisk(t, file, free) {
  const [disk, { writeSync }, { ino }] = [{ free }, fs, fs.statSync(file)]
  t.mock.method(fs, 'writeSync', (fd, bytes, ...rest) => {
    if (fs.fstatSync(fd).ino !== ino) return writeSync(fd, bytes, ...rest)
    const room = disk.free - fs.fstatSync(fd).size
    if (room <= 0) {
      throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' })
    }
    return writeSync(fd, bytes.subarray(0, Math.min(room, disk.mostAtOnce ?? Infinity)))
  })
  return disk
}

for (const free of [8, 10]) {
  test(`a disk that is full after ${free} bytes and then freed: no torn line, two reports, and counts that add up`, async (t) => {
    const server = await serveToFile(t, { options: { bufferedLogs: { size: 1, maxPending: 12 } } })
    const disk = limitDisk(t, server.file, free)
    await server.hit(...numbered(10, 17))
    assert.equal(fs.readFileSync(server.file, 'utf8'), '/10\n/11\n')
    assert.deepEqual(server.app.apacheLog.stats(), [
      { target: server.file, written: 2, dropped: 2, pending: 3 },
    ])
    disk.free = Infinity
    const [began, ended] = await server.errors.count(2)
    await server.hit('/after')
    assert.deepEqual(readLines(server.file), [...numbered(10, 15), '/after'])
    assert.match(began.message, /ENOSPC/)
    assert.match(ended.message, /2 lines dropped/)
    assert.deepEqual(server.codes(), ['WRITE', 'RESUMED'])
  })
}

test('tries on a full disk come ever more slowly, though each gets part of a line out', async (t) => {
  const server = await serveToFile(t)
  limitDisk(t, server.file, 2)
  const { ftruncateSync } = fs
  const cuts = new Collector()
  t.mock.method(fs, 'ftruncateSync', (...args) => {
    ftruncateSync(...args)
    cuts.add(performance.now())
  })
  await server.hit('/whole')
  const times = await cuts.count(8)
  // The delays are 1, 2, 4, 8, 16, 32 and 64 ms. A slow machine can only make them longer.
  assert.ok(times[7] - times[0] > 100, `${times}`)
})

for (const mostAtOnce of [1, 6]) {
  test(`short writes of ${mostAtOnce} bytes lose nothing, and are no fault`, async (t) => {
    const server = await serveToFile(t, { options: { bufferedLogs: true } })
    limitDisk(t, server.file, Infinity).mostAtOnce = mostAtOnce
    await server.hit(...numbered(10, 15))
    await server.app.close()
    assert.deepEqual([readLines(server.file), server.codes()], [numbered(10, 15), []])
  })
}

test('part of a line that cannot be cut off again is completed later', async (t) => {
  const server = await serveToFile(t)
  const disk = limitDisk(t, server.file, 2)
  t.mock.method(fs, 'ftruncateSync', () => {
    throw new Error('EPERM')
  })
  await server.hit('/whole')
  disk.free = Infinity
  await server.app.apacheLog.reopen()
  assert.deepEqual(readLines(server.file), ['/whole'])
})

test(
  'on a device that is always full, other logs go on, and flush and close say what is left',
  { skip: !fs.existsSync('/dev/full') },
  async (t) => {
    const server = await serveToFile(t, { options: { transferLog: '/dev/full' } })
    await server.hit('/a', '/b')
    await server.app.apacheLog.flush()
    await server.app.close()
    assert.deepEqual(
      [readLines(server.file), server.codes()],
      [
        ['/a', '/b'],
        ['WRITE', 'UNWRITTEN', 'UNWRITTEN'],
      ],
    )
    assert.match(server.errors.items[2].message, /\/dev\/full: 2 lines not written at close/)
    assert.deepEqual(server.app.apacheLog.stats()[1], {
      target: '/dev/full',
      written: 0,
      dropped: 2,
      pending: 0,
    })
  },
)

test('at a real file size limit the file ends in a whole line, and writing resumes once there is room', async (t) => {
  const file = join(temporaryFolder(), 'access.log')
  const { messages } = await run(
    t,
    `
    const [fs, file] = [require('node:fs'), ${JSON.stringify(file)}]
    const app = await start({ customLog: { target: file, format: '%U' }, onError: (error) => process.send(error.code) })
    await hit(app, 1000, 1100)
    process.send([fs.readFileSync(file, 'utf8'), app.apacheLog.stats()[0]])
    fs.truncateSync(file)
    await app.close()
  `,
    { shell: 'ulimit -f 1; exec "$@"' },
  ).ended
  const [began, [before, stats], ended] = messages
  assert.equal(before + fs.readFileSync(file, 'utf8'), `${numbered(1000, 1100).join('\n')}\n`)
  assert.deepEqual(stats, {
    target: file,
    written: before.length / 6,
    dropped: 0,
    pending: 100 - before.length / 6,
  })
  assert.deepEqual([began, ended], ['FST_APACHE_LOG_WRITE', 'FST_APACHE_LOG_RESUMED'])
})

test('lines that wait for one file are not overwritten by the lines of another', async (t) => {
  const [full, other] = ['full.log', 'other.log'].map((name) => join(temporaryFolder(), name))
  const { messages } = await run(
    t,
    `
    const [fs, full, other] = [require('node:fs'), ...${JSON.stringify([full, other])}]
    const customLog = [{ target: full, format: 'path %U' }, { target: other, format: '%m' }]
    const app = await start({ customLog, onError() {} })
    for (let n = 1000; n < 1080; n++) {
      await hit(app, n, n + 1)
      await new Promise(setImmediate)
    }
    process.send([fs.readFileSync(full, 'utf8'), app.apacheLog.stats()[0].pending])
    fs.truncateSync(full)
    await app.close()
  `,
    { shell: 'ulimit -f 1; exec "$@"' },
  ).ended
  const [[before, pending]] = messages
  const expected = numbered(1000, 1080).map((path) => `path ${path}\n`)
  assert.ok(pending > 0)
  assert.equal(before + fs.readFileSync(full, 'utf8'), expected.join(''))
  assert.equal(fs.readFileSync(other, 'utf8'), 'GET\n'.repeat(80))
})

test("under Node's permission model, the right to write the file is enough", async (t) => {
  const file = join(temporaryFolder(), 'access.log')
  const model = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission'
  const { stdout } = await run(
    t,
    `
    const app = await start({ customLog: { target: ${JSON.stringify(file)}, format: '%U' }, onError: console.log })
    await hit(app, 0, 1)
    await app.apacheLog.reopen()
    await hit(app, 1, 2)
  `,
    {
      env: {
        ...process.env,
        NODE_V8_COVERAGE: '',
        NODE_OPTIONS: `${model} --allow-fs-read=* --allow-fs-write=${file}`,
      },
    },
  ).ended
  assert.deepEqual([readLines(file), stdout], [numbered(0, 2), ''])
})

/** That takes root, and some builds of Node 20 refuse it even then. */
function canChangeUser() {
  try {
    process.seteuid(process.geteuid())
    return process.geteuid() === 0
  } catch {
    return false
  }
}

test(
  'a server that gave up root hears of no fault while its writes work',
  { skip: !canChangeUser() },
  async (t) => {
    const file = join(temporaryFolder(), 'access.log')
    const { stdout } = await run(
      t,
      `
    const app = await start({ customLog: { target: ${JSON.stringify(file)}, format: '%U' }, onError: console.log })
    await hit(app, 0, 1)
    process.seteuid('nobody')
    await app.apacheLog.reopen()
    await hit(app, 1, 2)
    process.seteuid(0)
  `,
    ).ended
    assert.deepEqual([readLines(file), stdout], [numbered(0, 2), ''])
  },
)
