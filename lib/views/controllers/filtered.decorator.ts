import { createParamDecorator } from '@nestjs/common';
import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import type { HttpRequest } from '../../common/types.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { filterRows } from '../actions/reads.js';
import { addDeclarations, type Class } from '../declarations/declarations.js';
import { contextOf } from '../request/context.js';
import { admit } from '../steps/admit.js';

/** Runs a route's backends on a builder, and returns the narrowed clone. */
export type FilterFunction = <T extends ObjectLiteral>(
  builder: SelectQueryBuilder<T>,
) => Promise<SelectQueryBuilder<T>>;

const inject = createParamDecorator(
  (_data, execution) => async (builder: Builder) =>
    filterRows(await admit(contextOf(execution.switchToHttp().getRequest<HttpRequest>())), builder),
);

/**
 * Gives a handler a {@link FilterFunction}. Use it when the handler runs the filtered query itself.
 *
 * @example
 * ```ts
 * @Controller('tracks')
 * @UseFilters(FilternautBackend)
 * @FilternautFilters(new CharFilter('composer'))
 * class TracksController {
 *   constructor(@InjectRepository(Track) private readonly tracks: Repository<Track>) {}
 *
 *   @Get('count')
 *   async count(@Filtered() filter: FilterFunction) {
 *     const filtered = await filter(this.tracks.createQueryBuilder('track'));
 *     return { count: await filtered.getCount() };
 *   }
 * }
 * ```
 */
export function Filtered(): ParameterDecorator {
  return (prototype, method, index) => {
    addDeclarations(prototype.constructor as Class, method, { filtersItself: true });
    inject()(prototype, method, index);
  };
}
