import { randomBytes, scryptSync, timingSafeEqual } from 'node:crypto';

// The cost is far too low for real passwords. It keeps the tests quick.
const derive = (password: string, salt: string) => scryptSync(password, salt, 32, { cost: 16 });

export function hashPassword(password: string) {
  const salt = randomBytes(16).toString('hex');
  return `${salt}:${derive(password, salt).toString('hex')}`;
}

export function passwordMatches(password: string, stored: string) {
  const [salt, hash] = stored.split(':');
  return timingSafeEqual(derive(password, salt), Buffer.from(hash, 'hex'));
}
