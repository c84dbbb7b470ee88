// The headers X-Customer-Id and X-Employee-Id stand in for a login.
import { UnauthorizedException } from '@nestjs/common';
import type { HttpRequest } from 'nestjs-filternaut';

function idIn(header: unknown): string | undefined {
  return /^\d+$/.test(String(header)) ? String(header) : undefined;
}

export const customerOf = ({ headers }: HttpRequest): string | undefined => idIn(headers['x-customer-id']);
export const employeeOf = ({ headers }: HttpRequest): string | undefined => idIn(headers['x-employee-id']);

export function requireCustomer(request: HttpRequest): string {
  const id = customerOf(request);
  if (id === undefined) throw new UnauthorizedException('Send the header X-Customer-Id.');
  return id;
}
