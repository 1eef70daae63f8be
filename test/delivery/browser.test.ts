import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Rig } from '../../bench/edge/rig.js';
import { publicKeyOf, signUrl } from '../../delivery/signing/sign-url.js';
import { A, B, C, hasTool, routeOf, toolPath } from './support.js';

const PAGE = '<!doctype html><video id="v" muted></video><script src="player.js"></script>';
const SEEK_SECONDS = 50;
const { privateKey: key } = generateKeyPairSync('ed25519');

/** A minute of video as MP4, with its index at the end so that a browser needs a range to start, and as HLS and DASH. */
function encode(folder) {
  mkdirSync(folder);
  const ffmpeg = (...args) => execFileSync('ffmpeg', ['-v', 'error', ...args.join(' ').split(' ')], { cwd: folder });
  ffmpeg(
    '-f lavfi -i testsrc=size=160x90:rate=10:duration=60 -c:v libx264 -preset ultrafast -pix_fmt yuv420p -g 20 film.mp4',
  );
  ffmpeg('-i film.mp4 -c copy -f hls -hls_time 4 -hls_playlist_type vod film.m3u8');
  ffmpeg('-i film.mp4 -c copy -f dash -seg_duration 4 film.mpd');
  return readdirSync(folder).map((name) => [`video/${name}`, readFileSync(join(folder, name))]);
}

/** Runs in the page. Plays from the start, seeks, and plays on. */
async function playAndSeek({ src, type, seekSeconds }) {
  const video = document.getElementById('v');
  if (type) window.videojs(video, { html5: { vhs: { overrideNative: true } } }).src({ src, type });
  else video.src = src;
  const until = async (condition) => {
    while (!condition()) {
      if (video.error) throw new Error(video.error.message);
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  };
  await until(() => video.readyState > 0);
  await video.play();
  await until(() => video.currentTime > 0.3);
  video.currentTime = seekSeconds;
  await until(() => !video.seeking && video.currentTime > seekSeconds + 0.3);
  const frames = video.getVideoPlaybackQuality().totalVideoFrames;
  return {
    width: video.videoWidth,
    seconds: Math.round(video.duration),
    runsPlayed: video.played.length,
    decoded: frames > 0,
  };
}

describe.skipIf(!hasTool('chromium') || !hasTool('ffmpeg'))('in Chromium (skipped without it or ffmpeg)', () => {
  let rig: Rig;
  let browser: Browser;

  beforeAll(async () => {
    rig = await Rig.create();
    await Promise.all([A, B, C].map(async (site) => rig.addSite(site, { https: await rig.https() })));
    const player = readFileSync(createRequire(import.meta.url).resolve('video.js/dist/video.min.js'));
    const video = encode(join(rig.folder, 'video'));
    const files = [
      ...video,
      ...video.map(([path, content]) => [`paid/${path}`, content]),
      ['watch/index.html', Buffer.from(PAGE)],
      ['watch/player.js', player],
    ];
    const objects = files.map(([path, content]) => [path, { content, holders: [A], allowedSites: [A] }]);
    const rules = [
      { match: 'video/**', cors: ['*'] },
      { match: 'paid/**', cors: ['*'], signed: true },
    ];
    await rig.deploy(Object.fromEntries(objects), { serving: { rules, signingKeys: [publicKeyOf(key)] } });
    browser = await chromium.launch({ executablePath: toolPath('chromium') });
  }, 180_000);
  afterAll(() => Promise.all([browser?.close(), rig.close()]));

  test.each([
    ['MP4', 'film.mp4', undefined, ['video/mp4']],
    ['HLS', 'film.m3u8', 'application/x-mpegURL', ['application/vnd.apple.mpegurl', 'video/mp2t']],
    ['DASH', 'film.mpd', 'application/dash+xml', ['application/dash+xml', 'video/iso.segment']],
  ])(
    '%s plays and seeks through a site that does not hold it',
    async (_, name, type, mediaTypes) => {
      const page = await browser.newPage();
      const answers = [];
      page.on(
        'response',
        (response) => response.url().includes('/video/') && answers.push({ headers: response.headers() }),
      );
      // The page is on another origin than the video, so the player needs CORS too.
      await page.goto(`${rig.site(C).url}/watch`);
      const result = await page.evaluate(playAndSeek, {
        src: `${rig.site(B).url}/video/${name}`,
        type,
        seekSeconds: SEEK_SECONDS,
      });
      await page.close();

      expect(result).toEqual({ width: 160, seconds: 60, runsPlayed: 2, decoded: true });
      expect([...new Set(answers.map(({ headers }) => headers['content-type']))].sort()).toEqual(mediaTypes);
      for (const answer of answers) expect(routeOf(answer)).toEqual([B, A]);
    },
    120_000,
  );

  test('signed HLS plays and seeks over HTTP/2, and its segments are closed to a page with no link', async () => {
    const page = await browser.newPage({ ignoreHTTPSErrors: true });
    const network = await page.context().newCDPSession(page);
    const answers = [];
    network.on('Network.responseReceived', ({ response }) => response.url.includes('/paid/') && answers.push(response));
    await network.send('Network.enable');
    await page.goto(`${rig.site(C).httpsUrl}/watch`);
    const folder = `${rig.site(B).httpsUrl}/paid/video/`;
    const src = signUrl(`${folder}film.m3u8`, { key, prefix: 'paid/video/', expires: new Date(Date.now() + 600_000) });
    const result = await page.evaluate(playAndSeek, { src, type: 'application/x-mpegURL', seekSeconds: SEEK_SECONDS });

    expect(result).toEqual({ width: 160, seconds: 60, runsPlayed: 2, decoded: true });
    expect(answers.filter(({ url }) => url.endsWith('.ts')).length).toBeGreaterThan(1);
    expect([...new Set(answers.map(({ protocol, status }) => `${protocol} ${status}`))]).toEqual(['h2 200']);
    expect(await page.evaluate(async (url) => (await fetch(url)).status, `${folder}film0.ts`)).toBe(403);
    await page.close();
  }, 120_000);
});
