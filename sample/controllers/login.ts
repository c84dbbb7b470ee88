// The header X-Customer-Id stands in for a login.
import { UnauthorizedException } from '@nestjs/common';
import type { HttpRequest } from 'nestjs-filternaut';

export function customerOf({ headers }: HttpRequest): string | undefined {
  const id = String(headers['x-customer-id']);
  return /^\d+$/.test(id) ? id : undefined;
}

export function requireCustomer(request: HttpRequest): string {
  const id = customerOf(request);
  if (id === undefined) throw new UnauthorizedException('Send the header X-Customer-Id.');
  return id;
}
