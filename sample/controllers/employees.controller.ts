import { Controller, Get, UseFilters } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import {
  BooleanFilter,
  CharFilter,
  ChoiceFilter,
  DateFilter,
  FilternautBackend,
  FilternautFilters,
  type Filters,
  type HttpRequest,
  ModelSerializer,
  not,
  or,
  UsePagination,
  UseSerializer,
} from 'nestjs-filternaut';
import type { Repository, SelectQueryBuilder } from 'typeorm';
import { Employee } from '../entities/index.js';
import { COMPARE } from './compare.js';

const PUBLIC_TITLES = ['Sales Support Agent', 'IT Staff'];
const ALL_TITLES = [...PUBLIC_TITLES, 'Sales Manager', 'IT Manager', 'General Manager'];

const filtersWith = (titles: string[]): Filters => [
  new ChoiceFilter('title', { choices: titles, lookups: ['exact', 'in'] }),
  new DateFilter('birthDate', { lookups: COMPARE }),
  or(
    new CharFilter('reportsTo.lastName', { source: 'manager' }),
    new CharFilter('reportsTo.reportsTo.lastName', { source: 'director' }),
    new BooleanFilter('reportsTo', { source: 'top', lookups: ['isnull'] }),
  ),
  not(new CharFilter('reportsTo.lastName', { source: 'notManager' })),
];

/** A plain controller: its handler returns a query builder, and its filters depend on the request. */
@Controller('employees')
@UseFilters(FilternautBackend)
@UsePagination(null)
@UseSerializer(new ModelSerializer(Employee, { fields: ['id', 'firstName', 'lastName', 'title', 'birthDate'] }))
export class EmployeesController {
  constructor(@InjectRepository(Employee) private readonly employees: Repository<Employee>) {}

  @FilternautFilters({ document: filtersWith(PUBLIC_TITLES) })
  filters(request: HttpRequest): Filters {
    return filtersWith(request.headers['x-staff'] === 'true' ? ALL_TITLES : PUBLIC_TITLES);
  }

  @Get()
  list(): SelectQueryBuilder<Employee> {
    return this.employees.createQueryBuilder('employee').orderBy('employee.id');
  }
}
