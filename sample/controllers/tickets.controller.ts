import { Controller, UseFilters } from '@nestjs/common';
import { ApiHeader } from '@nestjs/swagger';
import {
  type ChangeContext,
  computed,
  ComputedFields,
  DefaultOrdering,
  FacetFields,
  FilterFields,
  FilterSetBackend,
  type HttpRequest,
  ListController,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  policy,
  Q,
  RankedSearchBackend,
  ReadOnlyModelController,
  RowAction,
  type RowActionContext,
  type RowChange,
  SearchFields,
  UseSerializer,
} from 'nestjs-filternaut';
import { Employee, Ticket, TicketEvent } from '../entities/index.js';
import { employeeOf } from './login.js';

const isStaff = (request: HttpRequest): boolean => employeeOf(request) !== undefined;
const OPEN = Q.of(Ticket, { status: 'open' });

/** A closed ticket can only be reopened. Only staff see the notes and the history. */
export const TICKET_POLICIES = [
  policy(Ticket, {
    read: true,
    write: (_request, _kind, action) => action !== undefined || { before: OPEN, message: 'Reopen the ticket first.' },
    fields: { staffNote: { read: isStaff } },
  }),
  policy(TicketEvent, { read: isStaff }),
];

/** The module's `onChange`. */
export async function recordTicketEvents(
  _request: HttpRequest,
  changes: readonly RowChange[],
  { manager, action }: ChangeContext,
): Promise<void> {
  const events = changes
    .filter(({ entity }) => entity === Ticket)
    .map(({ key, before, after }) => ({ ticketId: key.id as number, action, before, after }));
  if (events.length > 0) await manager.insert(TicketEvent, events);
}

const person = new ModelSerializer(Employee, { fields: ['id', 'firstName', 'lastName'] });
const assignment = new ModelSerializer(Ticket, {
  name: 'Assignment',
  fields: [],
  writable: [{ assignee: { required: true } }],
});

@Controller('tickets')
@ApiHeader({ name: 'X-Employee-Id', required: false })
@UseFilters(FilterSetBackend, RankedSearchBackend, OrderingBackend)
@ComputedFields({
  mine: { is: (request) => Q({ assignee__in: [employeeOf(request) ?? []].flat() }) },
  overdue: { is: () => Q.of(Ticket, { dueAt__lt: new Date(), status: 'open' }) },
  unassigned: { is: Q.of(Ticket, { assignee: null }) },
})
@FilterFields(computed('mine'), computed('overdue'), computed('unassigned'), 'status', 'customer', {
  priority: ['exact', 'in'],
  staffNote: ['icontains'],
})
@FacetFields('mine', 'overdue', 'unassigned', 'priority')
@SearchFields('subject', 'staffNote')
@OrderingFields('id', 'dueAt', { priority: { order: 'declared' } })
@DefaultOrdering({ path: '-priority', order: 'declared' })
@UseSerializer(
  new ModelSerializer(Ticket, {
    fields: ['id', 'subject', 'status', 'priority', 'dueAt', 'overdue', 'customer', { assignee: person }, 'staffNote'],
    writable: ['subject', 'priority', 'dueAt', 'customer', 'staffNote'],
  }),
)
export class TicketsController extends ModelController<Ticket> {
  @RowAction('close', { when: OPEN, message: 'This ticket is closed already.', bulk: true })
  close(_request: HttpRequest, ticket: Ticket): void {
    ticket.status = 'closed';
  }

  @RowAction('reopen', { when: Q.of(Ticket, { status: 'closed' }), message: 'This ticket is open already.' })
  reopen(_request: HttpRequest, ticket: Ticket): void {
    ticket.status = 'open';
  }

  @RowAction('assign', { when: OPEN, message: 'A closed ticket cannot be assigned.', input: assignment })
  assign(_request: HttpRequest, ticket: Ticket, { input }: RowActionContext<Pick<Ticket, 'assignee'>>): void {
    ticket.assignee = input.assignee;
  }
}

@Controller('ticket-events')
@ApiHeader({ name: 'X-Employee-Id', required: false })
@UseFilters(FilterSetBackend)
@FilterFields('ticketId')
@DefaultOrdering('-id')
@UseSerializer(new ModelSerializer(TicketEvent, { fields: ['id', 'ticketId', 'action', 'before', 'after'] }))
export class TicketEventsController extends ListController<TicketEvent> {}

/** The people to whom a ticket can be assigned. */
@Controller('staff')
@UseSerializer(person)
export class StaffController extends ReadOnlyModelController<Employee> {}
