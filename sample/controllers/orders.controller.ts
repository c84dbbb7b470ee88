import { Controller, UseFilters } from '@nestjs/common';
import {
  type Draft,
  FilterFields,
  FilterSetBackend,
  type HttpRequest,
  IntegerField,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  UseSerializer,
  ValidationError,
  type WriteContext,
} from 'nestjs-filternaut';
import { Invoice, InvoiceLine } from '../entities/index.js';

const line = new ModelSerializer(InvoiceLine, {
  fields: ['id'],
  writable: ['track', 'unitPrice', { quantity: { field: new IntegerField({ minValue: 1, maxValue: 99 }) } }],
});

/** An invoice that is saved together with its lines. */
@Controller('orders')
@UseFilters(FilterSetBackend, OrderingBackend)
@FilterFields('customer', 'billingCountry')
@OrderingFields('id', 'invoiceDate', 'total')
@UseSerializer(
  new ModelSerializer(Invoice, {
    fields: [
      'id',
      'customer',
      'invoiceDate',
      'billingCountry',
      'total',
      'lines.id',
      'lines.track',
      'lines.unitPrice',
      'lines.quantity',
    ],
    writable: ['customer', 'invoiceDate', 'billingCountry', { lines: { nested: line } }],
  }),
)
export class OrdersController extends ModelController<Invoice> {
  override performCreate(_request: HttpRequest, draft: Draft<Invoice>): Promise<Invoice> {
    return draft.save({ total: '0.00' });
  }

  override async postSave(
    _request: HttpRequest,
    { id }: Invoice,
    _created: boolean,
    { manager }: WriteContext,
  ): Promise<void> {
    const lines = await manager.findBy(InvoiceLine, { invoice: { id } });
    const cents = lines.reduce(
      (sum, { unitPrice, quantity }) => sum + Math.round(Number(unitPrice) * 100) * quantity,
      0,
    );
    if (Math.abs(cents) >= 1e10) throw new ValidationError({ lines: 'An order must cost less than 100,000,000.' });
    await manager.update(Invoice, id, { total: (cents / 100).toFixed(2) });
  }

  override async performDestroy(_request: HttpRequest, invoice: Invoice, { manager }: WriteContext): Promise<void> {
    await manager.delete(InvoiceLine, { invoice: { id: invoice.id } });
    await manager.remove(invoice);
  }
}
