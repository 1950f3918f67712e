'use strict'

/** Horizontal bars, from pairs of name and µs. */
function drawChart (bars) {
  const [left, width, step, top] = [210, 400, 26, 40]
  const most = Math.max(...bars.map(([, value]) => value))
  const rows = [...bars].sort(([, a], [, b]) => a - b).map(([name, value], index) => {
    const [y, length] = [top + index * step, Math.max(1, Math.round(value / most * width))]
    return `<text x="${left - 8}" y="${y + 14}" text-anchor="end">${name}</text>` +
      `<rect x="${left}" y="${y}" width="${length}" height="19" fill="${name.startsWith('apache-log') ? '#1769aa' : '#a6adb4'}"/>` +
      `<text x="${left + length + 6}" y="${y + 14}">${value.toFixed(1)}</text>`
  })
  const [totalWidth, totalHeight] = [left + width + 50, top + bars.length * step + 8]
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${totalWidth}" height="${totalHeight}" font-family="sans-serif" font-size="13" fill="#222">`,
    `<rect width="${totalWidth}" height="${totalHeight}" fill="#fff"/>`,
    '<text x="12" y="24" font-weight="bold">Server CPU time added to each request, in µs (less is better)</text>',
    ...rows,
    '</svg>\n'
  ].join('\n')
}

module.exports = { drawChart }
