import { FilternautModule, type Page, PageNumberPagination, type Schema } from 'nestjs-filternaut';
import { envelope, envelopeSchema } from './envelope';
import { unprocessable } from './errors';

class EnvelopePagination extends PageNumberPagination {
  override getPaginatedResponse({ results, page, pageSize, count }: Page) {
    return envelope(results, page!, pageSize!, count!);
  }

  override getResponseSchema(row: Schema): Schema {
    return envelopeSchema(row);
  }
}

export const filternaut = FilternautModule.forRoot({
  pagination: new EnvelopePagination({ pageSize: 10, maxPageSize: 50, pageSizeParam: 'limit', pastEnd: 'empty' }),
  parameterNames: { ordering: 'sort' },
  exceptionFactory: unprocessable,
  strict: true,
});
