import { HttpStatus, UnprocessableEntityException } from '@nestjs/common';

/** The app's reply to bad input: a 422 with one text for each field. */
export function unprocessable(messages: Readonly<Record<string, readonly string[]>>) {
  const errors = Object.fromEntries(Object.entries(messages).map(([field, texts]) => [field, texts.join(', ')]));
  return new UnprocessableEntityException({ status: HttpStatus.UNPROCESSABLE_ENTITY, errors });
}
