import { Controller, UseFilters } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import {
  and,
  CharFilter,
  DecimalFilter,
  EmailFilter,
  FilternautBackend,
  FilternautFilters,
  ModelSerializer,
  Optional,
  or,
  OrderingBackend,
  OrderingFields,
  ReadOnlyModelController,
  SearchBackend,
  SearchFields,
  UseSerializer,
} from 'nestjs-filternaut';
import type { Repository } from 'typeorm';
import { Customer } from '../entities/index.js';

@Controller('customers')
@UseFilters(FilternautBackend, SearchBackend, OrderingBackend)
@FilternautFilters(
  and(
    or(
      new EmailFilter('email', { lookups: ['iexact'] }),
      new CharFilter('company', { lookups: ['icontains'] }),
      new Optional(
        new CharFilter('firstName', { required: true }),
        new CharFilter('city'),
        new CharFilter('lastName', { required: true }),
      ),
    ),
    new CharFilter('country', { lookups: ['exact', 'in'] }),
    new CharFilter('invoices.lines.track.genre.name', { source: 'bought' }),
    new DecimalFilter('invoices.total', { source: 'spent', lookups: ['gte'] }),
  ),
)
@SearchFields('firstName', 'lastName', 'city', '=email')
@OrderingFields('id', 'lastName', 'company', 'country')
@UseSerializer(
  new ModelSerializer(Customer, { fields: ['id', 'firstName', 'lastName', 'company', 'city', 'country', 'email'] }),
)
export class CustomersController extends ReadOnlyModelController<Customer> {
  constructor(@InjectRepository(Customer) customers: Repository<Customer>) {
    super(customers);
  }
}
